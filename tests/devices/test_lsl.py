import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import python

from ranvier.devices._lsl_channels import scale

ISOLATED = ["unshare", "--map-root-user", "--net"]
CONFIGURATION = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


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
    if not find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"]).returncode:
        pytest.skip("a network namespace cannot be made here, and LSL must not reach the network")
    (tmp_path / "lsl_api.cfg").write_text(CONFIGURATION)
    script = Path(__file__).with_name("lsl_in_namespace.py")
    result = python(script, launcher=ISOLATED, LSLAPICFG=str(tmp_path / "lsl_api.cfg"))
    assert (result.returncode, result.stdout) == (0, "all passed\n"), result.stderr[-3000:]
