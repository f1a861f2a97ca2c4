"""Read delimited text."""

from functools import partial
from pathlib import Path

import pandas as pd

from cuffless.data.channels import Offer, Wanted, assemble
from cuffless.data.names import split_unit
from cuffless.data.recording import Channel, Recording


def read_text(path: Path, fs: float | None, wanted: Wanted) -> Recording:
    table = pd.read_csv(path, skipinitialspace=True)
    time = table.iloc[:, 0].to_numpy()
    rate = fs or float(round((len(time) - 1) / (time[-1] - time[0]), 2))
    offers = [
        Offer(c, partial(Channel, split_unit(c)[0], rate, table[c].to_numpy(float, copy=True)))
        for c in table
    ]
    return assemble(path.stem, offers, wanted)
