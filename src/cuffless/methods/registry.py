"""Every method that has a name. Importing this loads no library."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from cuffless.errors import CufflessError
from cuffless.protocol.choices import AS_WRITTEN, BEST_CHANCE, check_reading

if TYPE_CHECKING:
    from cuffless.protocol.profiles import Profile
    from cuffless.protocol.scoring import Estimate
    from cuffless.protocol.split import Case

EITHER, PPG, BOTH = (), ("ppg",), ("ecg", "ppg")


@dataclass(frozen=True)
class Method:
    """A model with a name, and where to find the code that fits it.

    Parameters
    ----------
    name : str
        What users call it.
    file : str
        The file in this folder whose ``fit(cases, name, profile)`` fits it. If the method has
        sizes to report, the file also has ``describe(name, profile, reading)``.
    needs : tuple of str
        The sensors that it needs. If none is named, any one will do.
    colour, label : str
        Its colour in every figure, and what it is in a few words.
    pooled : bool
        Whether it is one model for all the cases. Otherwise it is fitted to each alone.
    reading : str
        For a published model that can be read in two ways, the reading that it has by default.
        Its ``fit`` takes the reading as a fourth argument.

    Examples
    --------
    >>> nnoe = get_method("nnoe")
    >>> nnoe.needs_in_words, nnoe.reading
    ('ECG or PPG', 'best chance')
    """

    name: str
    file: str
    needs: tuple[str, ...]
    colour: str
    label: str
    pooled: bool = False
    reading: str = ""

    @property
    def needs_in_words(self) -> str:
        """The sensors that it needs, as a message would name them."""
        return " and ".join(map(str.upper, self.needs)) or "ECG or PPG"

    def read_as(self, reading: str | None) -> Method:
        """The method under this reading, if it has two and one is given."""
        if reading is not None:
            check_reading(reading)
        return replace(self, reading=reading) if reading and self.reading else self

    def fit(self, cases: Sequence[Case], profile: Profile) -> list[Estimate]:
        """Fit it to the cases' calibration, and estimate their beats."""
        reading = [self.reading] if self.reading else []
        try:
            return self._module().fit(cases, self.name, profile, *reading)
        except ModuleNotFoundError as error:
            if error.name != "torch":
                raise
            raise CufflessError(f"{self.name} needs PyTorch: run pip install torch.") from None

    def describe(self, profile: Profile) -> str:
        """Name its reading and its sizes in a sentence or two. Empty if it has neither."""
        describe = getattr(self._module(), "describe", None)
        sizes = describe(self.name, profile, self.reading) if describe else ""
        if not sizes:
            return ""
        how = {"": "", AS_WRITTEN: " as written,", BEST_CHANCE: " at its best chance,"}[
            self.reading
        ]
        words = f"{self.name} ran{how} under the profile {profile.name}: {sizes}."
        if self.reading == AS_WRITTEN:
            words += f' The reading "{BEST_CHANCE}" is the fairer one to compare with.'
        return words

    def _module(self) -> ModuleType:
        """The file is loaded only now, since it may need torch."""
        return import_module(f"cuffless.methods.{self.file}")


def _waveform_network(name: str, colour: str, label: str) -> Method:
    """Make the entry of a network on waveforms."""
    return Method(name, "waveforms", EITHER, colour, label, reading=BEST_CHANCE)


def _regression(name: str, colour: str, label: str) -> Method:
    """Make the entry of a reference model that reads all seven features."""
    return Method(name, "reference", BOTH, colour, label, reading=AS_WRITTEN)


def _sequence_network(name: str, colour: str, label: str) -> Method:
    """Make the entry of a network on sequences of beats."""
    return Method(name, "sequences", BOTH, colour, label, pooled=True, reading=AS_WRITTEN)


_ENTRIES = [
    Method("hold", "baselines", EITHER, "#555555", "Mean of the last 30 calibration beats"),
    Method("mean", "baselines", EITHER, "#999999", "Mean of all calibration beats"),
    _waveform_network("nnoe", "#D55E00", "NNOE on the sensors' waveforms"),
    _waveform_network("waveform-lstm", "#CC79A7", "LSTM on one sensor's waveform"),
    Method("chen", "reference", BOTH, "#999933", "Chen's transit-time model, SBP only"),
    Method("poon", "reference", BOTH, "#117733", "Poon and Zhang's transit-time model"),
    _regression("blr", "#88CCEE", "Bayesian linear regression"),
    _regression("svr", "#44AA99", "Support vector regression"),
    _regression("tree", "#DDCC77", "Regression tree"),
    _regression("kalman", "#CC6677", "Kalman filter"),
    _sequence_network("lstm", "#AA4499", "LSTM on features"),
    _sequence_network("bilstm", "#AA4499", "Bidirectional LSTM on features"),
    *(
        _sequence_network(f"deeprnn-{layers}", "#882255", f"DeepRNN with {layers} layers")
        for layers in (2, 3, 4, 5)
    ),
    Method("cnn", "cnn", EITHER, "#56B4E9", "Small convolutional network"),
    Method("pulse-shape", "pulse_shape", PPG, "#332288", "Regression on each pulse"),
    Method(
        "tracker", "tracking", EITHER, "#0072B2", "Pulse and arrival time between cuff readings"
    ),
]
METHODS = {method.name: method for method in _ENTRIES}
#: Published models that are the same under both readings.
_READ_ALIKE = ("chen", "poon")
#: Those that cuff readings alone can calibrate, the default first.
WITH_CUFF = ("tracker", "hold", "mean", "chen", "poon")


def get_method(name: str) -> Method:
    """Find a method by its name, or raise an error that lists the names."""
    if name not in METHODS:
        raise CufflessError(f"Unknown model {name!r}: choose from {', '.join(METHODS)}.")
    return METHODS[name]


def method_for(name: str, reading: str | None) -> Method:
    """Find a method, under the reading that a user asked for or else under its default."""
    method = get_method(name).read_as(reading)
    if reading is not None and not method.reading and name not in _READ_ALIKE:
        papers = ", ".join(other.name for other in METHODS.values() if other.reading)
        raise CufflessError(f"{name} has only one reading: leave it out. These have two: {papers}.")
    return method


def names_in(file: str) -> tuple[str, ...]:
    """The names of the methods that one file of this folder fits."""
    return tuple(name for name, method in METHODS.items() if method.file == file)
