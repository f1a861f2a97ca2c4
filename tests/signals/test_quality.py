"""The gate against the limits that the chapter on beats states."""

import pytest

from cuffless import find_beats, simulate
from cuffless.signals.quality import abp_faults

RECORDING = simulate(0, 20).recording
BEATS = find_beats(RECORDING)


@pytest.mark.parametrize(
    ("column", "beyond", "at_limit"),
    [
        ("dbp", 19.9, {"sbp": 90, "dbp": 20, "map": 45}),
        ("sbp", 300.1, {"sbp": 300, "dbp": 120, "map": 180}),
        ("map", 29.9, {"sbp": 50, "dbp": 22, "map": 30}),
        ("map", 200.1, {"sbp": 280, "dbp": 160, "map": 200}),
        ("sbp", 99.9, {"sbp": 100, "dbp": 80, "map": 87}),
    ],
)
def test_a_pressure_is_plausible_up_to_its_limit_and_no_further(column, beyond, at_limit):
    def verdicts(pressures):
        beats = BEATS.assign(**pressures)
        return set(abp_faults(RECORDING.abp, beats, beats["abp_rise_s"].to_numpy())[1:-2])

    assert verdicts(at_limit) == {""}
    assert verdicts(at_limit | {column: beyond}) == {"pressure implausible"}
