"""Paper B's methods and its own figures."""

from cuffless.companion.verdicts.comparisons import Published
from cuffless.protocol.choices import AS_WRITTEN
from cuffless.protocol.variants import Variant

FROM_PPG = Variant("nnoe", "ppg", reading=AS_WRITTEN)
FROM_ECG = Variant("nnoe", "ecg", reading=AS_WRITTEN)
FROM_BOTH = Variant("nnoe", "ecg+ppg", reading=AS_WRITTEN)

#: Table 1: the MAE of SBP and DBP without outliers, in mmHg.
MAE: Published = {FROM_PPG: (3.03, 5.72), FROM_ECG: (3.94, 5.49), FROM_BOTH: (2.42, 3.17)}
#: Section 3.1, for one patient: each sensor's rank correlation with the pressure, and its SSE.
SPEARMAN = {"ppg": 0.37, "ecg": 0.17}
SSE = {"ppg": 3.19e4, "ecg": 3.42e4}
#: The size that the paper found by trial and error.
UNITS, REGRESSORS = 50, 3
