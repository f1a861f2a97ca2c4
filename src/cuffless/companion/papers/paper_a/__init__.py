"""Paper A: the pressure's waveform from one sensor, by NNOE and by an LSTM."""

from cuffless.companion.papers.paper_a.claims import CLAIMS
from cuffless.companion.papers.paper_a.experiments import (
    fit_lstm,
    fit_nnoe,
    fit_orders,
    nnoe_scores,
)
from cuffless.companion.papers.paper_a.orders import order_curves, sound_stretch
from cuffless.companion.papers.paper_a.published import (
    AVERAGES,
    LSTM_ECG,
    LSTM_PPG,
    NNOE_ECG,
    NNOE_PPG,
    RMSE,
)
