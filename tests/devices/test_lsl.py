from pathlib import Path

import pytest
from support.namespace import run_isolated

from ranvier._io.shared.lsl_units import scale


@pytest.mark.parametrize(
    ("spellings", "gain"),
    [
        (["0", "V", "volt", "Volts"], 1e6),
        (["-3", "mV", "millivolt", "MilliVolts"], 1e3),
        (["-6", "uV", "µV", "microvolt", " Microvolts", "micro volts", "uvolts"], 1),
        (["-9", "nV", "nanovolts"], 1e-3),
    ],
)
def test_voltages_however_they_are_spelt(spellings, gain):
    assert {scale(unit, kind) for unit in spellings for kind in ("", "EMG")} == {("µV", gain)}


def test_other_units_are_left_alone():
    for unit in ["", "g", "counts", "1", "rev", "deg/s"]:
        assert scale(unit, "EEG") == (unit, 1)
    assert scale("0", "stim") == scale("0", "misc") == ("", 1)


def test_streams_in_and_decisions_out(tmp_path):
    run_isolated(Path(__file__).with_name("lsl_in_namespace.py"), tmp_path)
