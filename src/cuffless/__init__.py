"""Arterial pressure from ECG and PPG: the code behind *Blood Pressure Without a Cuff*.

For research and teaching, not for medical use.
"""

from typing import TYPE_CHECKING

from cuffless import _released
from cuffless._lazy import lazy_names
from cuffless.jobs import loaded as _loaded

_HOMES = {
    "api.elsewhere": "score",
    "api.estimating": "estimate",
    "api.evaluating": "evaluate",
    "data.read": "read_record",
    "data.recording": "Recording",
    "data.simulate": "simulate",
    "methods.learners": "Learner",
    "models.deeprnn": "DeepRNN",
    "models.nnoe": "NNOE",
    "models.waveform_lstm": "WaveformLSTM",
    "protocol.loading": "load",
    "signals.beats": "find_beats",
}

if TYPE_CHECKING:
    from cuffless.api.elsewhere import score as score
    from cuffless.api.estimating import estimate as estimate
    from cuffless.api.evaluating import evaluate as evaluate
    from cuffless.data.read import read_record as read_record
    from cuffless.data.recording import Recording as Recording
    from cuffless.data.simulate import simulate as simulate
    from cuffless.methods.learners import Learner as Learner
    from cuffless.models.deeprnn import DeepRNN as DeepRNN
    from cuffless.models.nnoe import NNOE as NNOE
    from cuffless.models.waveform_lstm import WaveformLSTM as WaveformLSTM
    from cuffless.protocol.loading import load as load
    from cuffless.signals.beats import find_beats as find_beats
else:
    __all__, __getattr__ = lazy_names(__name__, _HOMES)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


_loaded.install()
_released.install()
