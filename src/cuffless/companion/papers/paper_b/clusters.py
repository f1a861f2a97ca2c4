"""What paper B leaves for later: one model per cluster of patients."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.cluster import AgglomerativeClustering
from sklearn.preprocessing import scale

from cuffless._words import counted
from cuffless.methods.reference import fit_reference
from cuffless.protocol.scoring import Estimate
from cuffless.protocol.split import Case
from cuffless.signals.features import FEATURES


def fit_clusters(cases: Sequence[Case], clusters: int) -> list[Estimate]:
    """Group the records by their median training features, and fit one SVR per group."""
    medians = pd.DataFrame([case.blind.usable("train")[list(FEATURES)].median() for case in cases])
    labels = np.zeros(len(cases))
    if clusters > 1:
        labels = AgglomerativeClustering(clusters).fit_predict(scale(medians))
    estimates = []
    for label in np.unique(labels):
        members = [case for case, own in zip(cases, labels, strict=True) if own == label]
        estimates += fit_reference(members, ["svr"], pooled=True)
    setting = counted(clusters, "cluster")
    return [replace(one, reading="", pooling="", setting=setting) for one in estimates]
