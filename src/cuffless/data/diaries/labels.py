"""What the label of a diary's column says, in the languages in which cuffs and people write."""

import re
from functools import lru_cache

from cuffless.data.formats.calendar_words import plain
from cuffless.data.formats.names import split_unit, time_rank, words

_CUFF = r"(?:ni?bp|bp|cuff)?(?:{}|{})(?:arterial)?(?:blood)?(?:pressure|bp)?"
_SYSTOLIC = (
    "sbp|sys|syst|sis|sist|s[yi]stol[a-z]*?|szisztol[a-z]*|pas|tas|bovendruk|massima|skurczowe"
    "|ylapaine|overtryck|систол.*|сад|верхнее|(?:収縮期|最高血圧|收缩压|收縮壓|高压|수축기).*"
)
_DIASTOLIC = (
    "dbp|dia|dias|diast|diasz?tol[a-z]*?|pad|tad|onderdruk|minima|rozkurczowe"
    "|alapaine|undertryck|диастол.*|дад|нижнее|(?:拡張期|最低血圧|舒张压|舒張壓|低压|이완기).*"
)
_PRESSURES = {
    "sbp": _CUFF.format(_SYSTOLIC, "(?<=bp)s"),
    "dbp": _CUFF.format(_DIASTOLIC, "(?<=bp)d"),
    "map": _CUFF.format("map|mbp|mean|pam", "(?<=bp)m"),
    "both": r"ni?bp|bp|bloodpressure|sbpdbp|sysdia|blutdruck|bloeddruk|blodtryck|rr|ta|pa"
    r"|(?:tension|press?ione?|pressao)(?:arteri[a-z]+)?|cisnienie|давление|血圧|血压",
}
# A column with one of these words holds something else than what was measured.
_NOT_MEASURED = {
    "central",
    "goal",
    "target",
    "limit",
    "threshold",
    "alarm",
    "sd",
    "std",
    "load",
    "change",
}
_TIMES = {
    *("time", "uhrzeit", "zeit", "zeitpunkt", "heure", "hora", "ora", "orario", "tijd", "tid"),
    *(
        "klockslag",
        "aika",
        "godzina",
        "czas",
        "cas",
        "saat",
        "время",
        "時刻",
        "時間",
        "时间",
        "시간",
    ),
}
_DATES = {
    *("date", "datum", "fecha", "data", "dato", "pvm", "tarih", "дата", "日付", "日期", "날짜"),
    *("day", "tag", "jour", "dia", "giorno", "dag", "weekday", "week", "month", "year"),
    "visit",
}
_BIRTH = re.compile(r"birth|\bdob\b|\bborn\b|geb(?:urt|oorte|\b)|naissance|nascita|nas?cim|生")
_OTHER_MOMENTS = re.compile(
    r"creat|export|upload|sync|modif|updat|print|report|\bend|\bnext|duration"
    r"|medic|dose|meal|wake|sleep|\bbed"
)
_EXCLUDED = re.compile(r"exclu|omit|invalid|delet|reject|ausgeschl")
_ZONES = re.compile(r"zone|\btz\b|offset|fuseau|\bfuso\b|zona hor|タイムゾーン|时区")
_PEOPLE = re.compile(
    r"(?:name|user|patient|subject|person|benutzer|utilisateur|usuario|utente|gebruiker)"
    r"(?:id|name|no|number)?"
)


def label_words(label: str) -> list[str]:
    """A label's words without accents, with ``startDate`` and ``Sys2`` as two each."""
    return words(plain(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", label)))


@lru_cache(maxsize=1024)
def pressure_kind(label: str) -> tuple[str, bool] | None:
    """``sbp``, ``dbp``, ``map`` or ``both``, and whether the label says nothing besides."""
    name = split_unit(label)[0]
    key = "".join(words(plain(name)))
    for kind, names in _PRESSURES.items():
        if re.fullmatch(names, key):
            return kind, True
    parts = label_words(name)
    if _NOT_MEASURED & set(parts):
        return None
    kinds = [
        kind
        for kind in ("sbp", "dbp", "both")
        if any(re.fullmatch(_PRESSURES[kind], part) for part in parts)
    ]
    if not kinds:
        return None
    return ("both" if kinds[:2] == ["sbp", "dbp"] else kinds[0]), False


def clock_rank(label: str) -> int:
    """How surely a label promises the time of a measurement: from 0, the best, to 4, not at all."""
    text = " ".join(label_words(label))
    if _OTHER_MOMENTS.search(text):
        return 4
    if (rank := time_rank(label)) in (0, 1):
        return int(rank or 0)
    return 2 if _TIMES & set(text.split()) or re.search(r"(zeit|tijd|時刻|时间)\b", text) else 3


def names_date(label: str) -> bool:
    """Whether a label promises a date, or something else that tells days apart."""
    return any(word in _DATES or word.endswith(("datum", "日")) for word in label_words(label))


def names_birth(label: str) -> bool:
    """Whether a label promises a date of birth."""
    return bool(_BIRTH.search(" ".join(label_words(label))))


def names_zone(label: str) -> bool:
    """Whether a label promises a time zone."""
    return bool(_ZONES.search(" ".join(label_words(label))))


def names_exclusion(label: str) -> bool:
    """Whether a label promises a mark on the rows that are not to be used."""
    return bool(_EXCLUDED.search(plain(label)))


def names_person(label: str) -> bool:
    """Whether a label promises to say who was measured."""
    return bool(_PEOPLE.fullmatch("".join(label_words(label))))
