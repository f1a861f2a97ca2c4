"""What a channel's label says: which signal it holds, and in which unit."""

import re
import unicodedata

# Best first: lead II and its relatives have the tallest R wave in most people.
_LEADS = ("ii", "mlii", "", "iii", "mliii", "i", "mli", "mcl1", "mcl", "avf", "v5", "v")
_LEAD = r"(?:ml)?i{1,3}|av[rlf]|v[1-9]?|mcl[1-6]?"
_ECG = re.compile(
    rf"(?:ecg|ekg|electrocardiogram)(?:({_LEAD})?\d?|\d?(?:ecg|ekg)\d?|100[a-d])|({_LEAD})(?:ecg|ekg)?"
)
_PPG = re.compile(
    r"(?:s[ap]o2)?(?:ppg|pleth|(?:photo)?plethysmogra(?:m|ph)|bvp)(?:ir|red|green|[lrt]|\d|100[a-d])?"
)
# Matched whole, so that ABPs, ART Mean, NIBP and IBP (CVP) are all left out.
_ABP = re.compile(
    r"(abp|art|arterial(?:blood)?(?:pressure|bp)?|ibp|bp|bloodpressure|[fbu]ap|aobp|fem"
    r"|(?:femoral|radial|brachial|aortic)(?:artery)?(?:pressure|bp))[\dlr]?"
)
# BIOPAC names a channel after its amplifier too, as in "ECG - ECG100C" and "ECG, X, RSPEC-R".
_AMPLIFIER = re.compile(r"\s*[-,]\s*[A-Z]{2,5}100[A-D]$|, [XYZ], [A-Z\d]+-R$")
_PRESSURES = ("abp", "art", "ibp")
_FILLERS = {"lead", "wave", "waveform", "signal", "raw", "left", "right", "finger"}

# A known name within a longer one. Each is matched against whole words, and the best come first.
_WITHIN = {
    "ecg": (r"(?:ecg|ekg)(?:bit|\d+)?|electrocardiogram",),
    "ppg": (
        r"(?:ppg|bvp|pleth)\d*|(?:photo)?plethysmogra(?:m|ph)",
        r"(?:sp ?o2|pulse) wave(?:form)?",
    ),
    # Finapres reconstructs the brachial pressure, reBAP, from the finger's, fiAP.
    "abp": (r"(?:abp|art)\d?", r"re ?bap", r"fi ?ap"),
}
# Any device or site may come before the name, but none of the things that are derived from it.
_DERIVED = re.compile(
    r"hrv?|rr|ibi|pr|rate|bpm|fs|num|time\w*|index|peaks?|beats?|onsets?|st|qt|sqi|snr|quality"
    r"|status|valid|is|has|no|flag|mask|label|class|noise|resp\w*|mean|avg|average|median|min|max"
    r"|std|sd|sys\w*|dia\w*|[sdm]bp|map|pp|ptt|pat|delta|diff|deriv\w*|fft|template|pred\w*"
    r"|est\w*|pulm\w*|pap?|cvp|icp|nibp|cuff"
)
_DERIVED_LETTERS = ("s", "d", "m", "n", "t")  # right before the name, as in sABP, dPPG and t_ecg
# After the name, a word usually does say what was derived. So only these may follow it.
_SAME_SIGNAL = re.compile(
    rf"{_LEAD}|[lr][al]|vx|[a-z]{{0,2}}\d+|\d+(?:bit|hz)|hz|ch|chan|channel\d*|(?:un)?cal|calibrated"
    r"|data|values?|samples?|sig|amplitude|voltage|sensor|record|clean(?:ed)?|f|filt|filter(?:ed)?"
    r"|[lhb]pf|norm|normali[sz]ed|ir|infrared|red|green|blue|chest|wrist|ear|arm|radial|femoral"
    r"|pressure"
)
_ELECTRODES = {"ll ra": "ii", "la ra": "i", "ll la": "iii"}
#: BIDS's name for any continuous measurement of the pulse, which is mostly a finger's PPG.
CARDIAC = "cardiac"

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "microvolts": 1e-3, "v": 1e3, "volts": 1e3}
MMHG = {"mmhg": 1.0, "kpa": 7.50062, "cmh2o": 0.735559}
#: What a converter or an amplifier gives, before a calibration has made a pressure of it.
UNCALIBRATED = ("nu", "au", "adu", "adc", "counts", "bits", "lsb", "raw", *MILLIVOLTS)
_UNITS = {*MILLIVOLTS, *MMHG, *UNCALIBRATED}
_OTHER_UNITS = {"samples", "bpm", "nounits", "hhmmssmmm"}
# The sign itself, and what the DOS and Greek ones, or UTF-8's, become when read as cp1252.
_MICRO = re.compile(r"â?μ|(?<![^\W_])[æì](?=[vs](?![^\W_]))")
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_TIMES = ("time", "elapsedtime", "timestamp", "datetime", "timeanddate", "t", "clock", "clocktime")
_TIMES_ABROAD = ("zeit", "temps", "tiempo", "tempo", "tijd")
_COUNTERS = ("sample", "samples", "samplenumber", "sampleno", "sampleindex", "index", "n")


def words(text: str) -> list[str]:
    """Lower-case words, with any micro sign as ``u``."""
    plain = _MICRO.sub("u", unicodedata.normalize("NFKC", text).lower())
    return re.findall(r"[^\W_]+", plain.replace("mm hg", "mmhg").replace("a.u", "au"))


def split_unit(label: str) -> tuple[str, str]:
    """``ABP [kPa]`` and ``ABP_kPa`` both give ``("ABP", "kpa")``; the unit is "" if unstated."""
    for found in _BRACKETS.finditer(label):
        if (unit := "".join(words(found[1]))) in _UNITS:
            return label.replace(found[0], "").strip() or label, unit
    suffix = re.fullmatch(r"(.*[^\W_])[\s_/,.-]+([^\W_]+)", label)
    # A bare V after a name is the chest lead, not volts.
    if suffix and (unit := "".join(words(suffix[2]))) in _UNITS - {"v"}:
        return suffix[1], unit
    return label, ""


def is_unit(text: str) -> bool:
    return (unit := "".join(words(text))) in _UNITS or unit in SECONDS or unit in _OTHER_UNITS


def with_unit(name: str, unit: str) -> str:
    """A label, from a name and a unit that a file keeps apart."""
    known = "".join(words(unit)) in _UNITS
    return f"{name} [{unit}]" if known and not split_unit(name)[1] else name


def classify(label: str) -> tuple[str, int] | None:
    """The signal (``ecg``, ``ppg`` or ``abp``) and the label's rank among its kind, best first."""
    name = split_unit(label)[0].rpartition("/")[2]  # some exports put the device first
    name = _AMPLIFIER.sub("", name)
    if pressure := _ABP.fullmatch(_key(name)):
        return "abp", _rank(pressure[1], _PRESSURES)
    for key in (_key(name), _key(_BRACKETS.sub("", name))):
        if lead := _ECG.fullmatch(key):
            return "ecg", _rank(lead[1] or lead[2] or "", _LEADS)
        if _PPG.fullmatch(key):
            return "ppg", 0
    return None


def classify_within(label: str) -> tuple[str, int] | None:
    """Classify a label that says more than the signal's name, such as ``Dev_1_PPG_A13_CAL``."""
    name = split_unit(label)[0].rpartition("/")[2]
    text = " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    if text == CARDIAC:
        return "ppg", len(_WITHIN["ppg"])
    found = [
        (kind, rank, match)
        for kind, patterns in _WITHIN.items()
        for rank, pattern in enumerate(patterns)
        if (match := re.fullmatch(rf"(.*)\b(?:{pattern})\b(.*)", text))
    ]
    if len(found) != 1:
        return None
    kind, rank, match = found[0]
    before, after = match[1].split(), [word for word in match[2].split() if word not in _FILLERS]
    if any(map(_DERIVED.fullmatch, before)) or (before and before[-1] in _DERIVED_LETTERS):
        return None
    if not all(map(_SAME_SIGNAL.fullmatch, after)):
        return None
    if kind == "ecg":
        leads = [word for word in after if re.fullmatch(_LEAD, word)]
        leads += [lead for electrodes, lead in _ELECTRODES.items() if electrodes in match[2]]
        rank = _rank(leads[0] if leads else "", _LEADS)
    return kind, rank


def time_rank(label: str) -> int | None:
    """How good a clock a column's label promises, best first, or None if it promises none."""
    parts = words(_BRACKETS.sub("", label))
    key = "".join(word for word in parts if word not in SECONDS and word != "in")
    if key in _TIMES + _TIMES_ABROAD or (parts and key in ("", "elapsed")):
        return 0
    if key == "date" or key.startswith("time") or {"timestamp", "timestampsync"} & set(parts):
        return 1
    return 2 if key in _COUNTERS else None


def seconds_per_unit(label: str) -> float | None:
    """The unit of a time column, where its label states one."""
    # What is in brackets comes first, since a device's name may hold a lone S.
    parts = words(" ".join(_BRACKETS.findall(label))) + words(label)
    return next((SECONDS[word] for word in parts if word in SECONDS), None)


def _key(name: str) -> str:
    return "".join(word for word in words(name) if word not in _FILLERS)


def _rank(key: str, order: tuple[str, ...]) -> int:
    return order.index(key) if key in order else len(order)
