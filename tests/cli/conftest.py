import shlex

import pytest

from ranvier.cli import main


@pytest.fixture
def ranvier(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")

    def run(line, status=0):
        try:
            found = main(shlex.split(line))
        except SystemExit as error:
            found = error.code
        shown = capsys.readouterr()
        assert found == status, shown.err
        return shown.err if status else shown.out

    return run
