import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import python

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


def test_streams_in_and_decisions_out(tmp_path):
    if not find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"]).returncode:
        pytest.skip("a network namespace cannot be made here, and LSL must not reach the network")
    (tmp_path / "lsl_api.cfg").write_text(CONFIGURATION)
    script = Path(__file__).with_name("lsl_in_namespace.py")
    result = python(script, launcher=ISOLATED, LSLAPICFG=str(tmp_path / "lsl_api.cfg"))
    assert (result.returncode, result.stdout) == (0, "both passed\n"), result.stderr[-3000:]
