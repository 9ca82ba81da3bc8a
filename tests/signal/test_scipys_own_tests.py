import json
from pathlib import Path

import scipy
from support import python

from ranvier import signal

SCIPY = Path(scipy.__file__).parent
FILES = ["test_signaltools.py", "test_spectral.py", "test_result_type.py"]


def test_scipys_tests_pass_with_our_functions_swapped_in(tmp_path):
    settings, report = tmp_path / "pytest.ini", tmp_path / "report.json"
    settings.write_text("[pytest]\n")
    run = python(
        *("-m", "pytest", "-c", settings, f"--rootdir={SCIPY}", f"--confcutdir={SCIPY}"),
        *("-p", "support.scipy_swap", "-p", "no:cacheprovider", "--assert=plain", "--quiet"),
        *(SCIPY / "signal" / "tests" / name for name in FILES),
        cwd=tmp_path,
        RANVIER_SWAP_REPORT=str(report),
        PYTEST_ADDOPTS="",
        PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
    )
    assert run.returncode == 0, run.stdout[-5000:] + run.stderr
    counts = json.loads(report.read_text())
    assert [name for name in counts if not counts[name]["calls"]] == []
    ours = {
        name for name in signal.__all__ if getattr(signal, name) is not getattr(scipy.signal, name)
    }
    assert {name for name in counts if counts[name]["on_kernels"]} == ours != set()
