"""Paper A's methods and its own figures, in mmHg."""

from cuffless.companion.verdicts.comparisons import Published
from cuffless.protocol.choices import AS_WRITTEN, SMOOTHED
from cuffless.protocol.variants import Variant

NNOE_PPG = Variant("nnoe", "ppg", reading=AS_WRITTEN, postprocessing=SMOOTHED)
NNOE_ECG = Variant("nnoe", "ecg", reading=AS_WRITTEN, postprocessing=SMOOTHED)
LSTM_PPG = Variant("waveform-lstm", "ppg", reading=AS_WRITTEN)
LSTM_ECG = Variant("waveform-lstm", "ecg", reading=AS_WRITTEN)

#: Table 2: the waveform's RMSE.
RMSE: Published = {NNOE_PPG: (5.80,), NNOE_ECG: (2.42,), LSTM_PPG: (5.35,), LSTM_ECG: (7.43,)}
#: Table 2: the error of averages, for SBP and DBP.
AVERAGES: Published = {
    NNOE_PPG: (0.69, 2.36),
    NNOE_ECG: (0.70, 1.26),
    LSTM_PPG: (5.26, 1.51),
    LSTM_ECG: (12.72, 5.54),
}
#: Fig. 7: the highest order that was tried.
HIGHEST_ORDER = 10
#: Section IV-A: NNOE's order, and the samples of the moving mean on its output.
ORDER = 6
SMOOTHING = {"ppg": 25, "ecg": 10}
