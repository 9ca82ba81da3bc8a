import json
import platform
import shutil
import subprocess
from pathlib import Path

import pytest
from support import python

HERE = Path(__file__).parent


@pytest.mark.unsanitized
@pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc" or not shutil.which("cc"),
    reason="needs glibc and a C compiler",
)
def test_no_native_live_step_allocates(tmp_path):
    counter = str(tmp_path / "counter.so")
    subprocess.run(
        ["cc", "-shared", "-fPIC", HERE / "count_allocations.c", "-o", counter], check=True
    )
    result = python(HERE / "live_steps.py", counter, LD_PRELOAD=counter)
    assert result.returncode == 0, result.stderr
    counts = json.loads(result.stdout)
    assert counts.pop("a batch call") >= 70  # so the counter works
    assert len(counts) > 40
    assert {name: n for name, n in counts.items() if n} == {}
