import shlex
import sys

import pytest

from ranvier._base import extras
from ranvier.cli import main
from ranvier.devices import _registry


def message(monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(ModuleNotFoundError, match="needs pyserial") as caught:
        extras.require("serial", "thinkgear")
    return str(caught.value)


def test_an_editable_install_is_told_to_stay_one(tmp_path, monkeypatch):
    (tmp_path / "pyproject.toml").touch()
    monkeypatch.setattr(extras, "__file__", str(tmp_path / "src/ranvier/_base/extras.py"))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    monkeypatch.setattr(extras.shutil, "which", lambda name: str(tmp_path / name))
    command = 'python -m pip install -e ".[thinkgear]"'
    assert message(monkeypatch).endswith(f"in {tmp_path}, run: {command}")


def test_an_environment_that_is_not_active_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "__file__", str(tmp_path / "site-packages/ranvier/_base/extras.py"))
    monkeypatch.setattr(sys, "executable", "/my env/bin/python")
    command = message(monkeypatch).partition("in your clone of Ranvier, run: ")[2]
    assert shlex.split(command) == ["/my env/bin/python", "-m", "pip", "install", ".[thinkgear]"]


def test_info_gives_the_command_for_each_source_that_is_not_ready(monkeypatch, capsys):
    monkeypatch.setattr(_registry, "find_spec", lambda name: None if name == "bleak" else name)
    assert main(["info"]) == 0
    [line] = [line for line in capsys.readouterr().out.splitlines() if "pip install" in line]
    assert line.endswith('".[myo]"')
