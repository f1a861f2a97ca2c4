"""DeepRNN's training at the published sizes, against one matrix product."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import torch
from measure import Row

from cuffless.data.simulate import simulate
from cuffless.jobs.threads import one_thread
from cuffless.methods.runs import labelled_runs
from cuffless.methods.sequences import make_rnn
from cuffless.protocol.profiles import PAPER
from cuffless.protocol.split import split

STEPS, REPEATS = 20, 5
#: A step multiplies by each weight once on the way forward, and twice on the way back.
PRODUCTS_PER_STEP = 3


def cpu_s(work: Callable[[], Any]) -> float:
    """The processor time of one run, which does not count the time that others had the core."""
    began = time.process_time()
    work()
    return time.process_time() - began


def against_product() -> Iterator[Row]:
    cases = [split(simulate(seed, 300).recording) for seed in range(4)]
    train, validation = labelled_runs(cases, "train"), labelled_runs(cases[:1], "validation")
    model = replace(make_rnn(PAPER, "deeprnn-4"), steps=STEPS).fit(train, validation)

    # One row for each beat of a batch, times a square matrix with as many weights as the network.
    weights = sum(matrix.numel() for matrix in model.network_.parameters() if matrix.ndim == 2)
    beats, width = model.batch_size * model.sequence_beats, round(weights**0.5)
    # oneDNN runs the LSTM layers, so it runs the product too. The BLAS libraries of NumPy and
    # torch leave some processors' widest instructions unused, which would flatter the network.
    rows, matrix = torch.rand(beats, width).to_mkldnn(), torch.rand(width, width).to_mkldnn()

    def products() -> None:
        for _ in range(PRODUCTS_PER_STEP * STEPS):
            torch.nn.functional.linear(rows, matrix)

    # The two take turns, so that a change in the machine's speed falls on both.
    step_s, product_s = [], []
    with one_thread():
        for _ in range(REPEATS):
            fit_s = cpu_s(lambda: model.fit(train, validation))
            step_s.append(fit_s / model.history_[-1, 0])
            product_s.append(cpu_s(products) / STEPS)
    measured = f"{1000 * min(step_s):.0f} ms; float32 products {1000 * min(product_s):.0f} ms"
    share = 100 * min(product_s) / min(step_s)
    yield Row("DeepRNN training step", measured, share, 75, "% of the speed", at_least=True)
