"""Paper C's methods and its own figures, in mmHg."""

from cuffless.companion.verdicts.comparisons import Published
from cuffless.methods.reference import REGRESSIONS, TRANSIT
from cuffless.protocol.choices import AS_WRITTEN, NO_RESIDUAL, POOLED, SINGLE_TASK
from cuffless.protocol.variants import Variant


def method(model: str, ablation: str = "") -> Variant:
    """One of the paper's models as written, where one regression serves the whole cohort."""
    return Variant(
        model,
        "ecg+ppg",
        reading="" if model in TRANSIT else AS_WRITTEN,
        ablation=ablation,
        pooling=POOLED if model in REGRESSIONS else "",
    )


#: Table I: the RMSE of SBP and DBP of the ten models that the four-layer network beats.
RIVALS: Published = {
    method("chen"): (5.31,),
    method("poon"): (5.75, 3.50),
    method("blr"): (7.45, 6.20),
    method("svr"): (6.54, 6.28),
    method("tree"): (4.45, 2.80),
    method("kalman"): (5.17, 3.09),
    method("lstm"): (6.31, 4.58),
    method("bilstm"): (5.25, 3.04),
    method("deeprnn-2"): (5.13, 3.73),
    method("deeprnn-3"): (4.92, 3.13),
}
#: Tables I to III together.
RMSE: Published = {
    **RIVALS,
    method("deeprnn-4"): (3.73, 2.43),
    method("deeprnn-4", NO_RESIDUAL): (5.31, 3.13),
    method("deeprnn-2", SINGLE_TASK): (6.24, 4.55),
    method("deeprnn-3", SINGLE_TASK): (5.05, 3.30),
    method("deeprnn-4", SINGLE_TASK): (4.27, 3.02),
}
#: The four-layer network's RMSE on days 1, 2 and 4 and in month 6.
VISITS = {"sbp": (3.84, 5.25, 5.80, 5.81), "dbp": (1.80, 4.78, 5.0, 5.21)}
