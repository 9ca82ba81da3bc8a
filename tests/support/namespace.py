"""Scripts run in a network namespace, because LSL announces itself on every interface."""

import shutil
import socket
import struct
import subprocess
from importlib.util import find_spec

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


def run_isolated(script, folder):
    """The script must call `isolated_pylsl`, and end by printing "all passed"."""
    if not find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"]).returncode:
        pytest.skip("a network namespace cannot be made here, and LSL must not reach the network")
    (folder / "lsl_api.cfg").write_text(CONFIGURATION)
    result = python(script, launcher=ISOLATED, cwd=folder, LSLAPICFG=str(folder / "lsl_api.cfg"))
    assert (result.returncode, result.stdout) == (0, "all passed\n"), result.stderr[-3000:]


def isolated_pylsl():
    """Checks that no interface is up, and starts the loopback alone."""
    import fcntl

    with socket.socket() as handle:
        for _, name in socket.if_nameindex():
            state = fcntl.ioctl(handle, 0x8913, struct.pack("16s16x", name.encode()))
            assert not struct.unpack("16sH14x", state)[1] & 1, "this is not a fresh namespace"
        fcntl.ioctl(handle, 0x8914, struct.pack("16sH14x", b"lo", 0x41))  # up and running
    import pylsl

    return pylsl
