import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from cuffless.data.read import read_record
from cuffless.models.lipschitz import knee, lipschitz_grid
from cuffless.signals.filters import moving_mean


@pytest.mark.parametrize(("inputs", "digits"), [(1, 9), (2, 9), (1, 0)])
def test_the_grid_equals_the_definition(inputs, digits):
    walk = np.random.default_rng(inputs).normal(size=(700, inputs + 1)).cumsum(axis=0)
    u, y = walk[:, 1:].round(digits), walk[:, 0].round(digits)
    grid = lipschitz_grid(u, y, 4)
    for n, m in np.ndindex(4, 4):
        t = np.arange(max(n, m) + 1, len(y))
        past = [y[t - 1 - k] for k in range(n + 1)] + [u[t - 1 - k] for k in range(m + 1)]
        phi = np.column_stack(past)
        distance = pdist(phi)
        quotients = np.sort(pdist(y[t, None])[distance > 0] / distance[distance > 0])
        expected = np.sqrt(phi.shape[1]) * stats.gmean(quotients[-int(0.02 * len(t)) :])
        assert grid[n, m] == pytest.approx(expected)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_knee_is_the_order_of_a_known_system(order):
    u, y = np.random.default_rng(0).uniform(-1, 1, 2000), np.zeros(2000)
    for t in range(order, 2000):
        y[t] = 0.5 * np.tanh(y[t - order]) + u[t - order]
    assert knee(np.diag(lipschitz_grid(stats.zscore(u), stats.zscore(y), 6))) == order


def test_the_value_that_nnsysid_gives(icu_data):
    recording = read_record(next(icu_data.rglob("bidmc_47_Signals.csv")))
    u, y = (stats.zscore(moving_mean(c.values, 125))[:4000] for c in (recording.ppg, recording.abp))
    assert lipschitz_grid(u, y, 6)[5, 5] == pytest.approx(6.198, abs=0.001)


def test_a_gap_is_refused():
    with pytest.raises(ValueError, match="missing"):
        lipschitz_grid(np.full(50, np.nan), np.ones(50))
