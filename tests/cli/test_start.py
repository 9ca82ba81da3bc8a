import pytest
from support import python

import ranvier as rv

CODE = """
import sys
from ranvier.cli import main
try:
    status = main(sys.argv[1:])
except SystemExit as error:
    status = error.code
print(status, [name for name in ("sklearn", "scipy.signal", "scipy.stats") if name in sys.modules])
"""


@pytest.mark.parametrize(
    "line",
    [
        "--help",
        "train --help",
        "info",
        "info a.edf",
        "record replay:a.edf,speed=inf b.edf",
        "record simulate,speed=100 b.edf --protocol gestures --duration 1",
    ],
)
def test_commands_that_need_no_decoder_start_without_scikit_learn(tmp_path, line):
    rv.write(rv.Recording(rv.simulate.gestures(1)[0][1], 200), tmp_path / "a.edf")
    result = python("-c", CODE, *line.split(), cwd=tmp_path)
    status, slow_imports = result.stdout.splitlines()[-1].split(maxsplit=1)
    assert status == "0", result.stderr
    assert "sklearn" not in slow_imports
    assert slow_imports == "[]" or "simulate" in line  # which designs a filter
