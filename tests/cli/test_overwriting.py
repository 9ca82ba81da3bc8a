"""No command writes over one of its inputs."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import ranvier as rv
from ranvier.cli import main
from ranvier.cli._inputs import refuse_overwriting

REFUSAL = "never writes over its inputs"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trials, labels = rv.simulate.gestures(2, duration=1)
    events = [rv.Event(at, label, duration=1) for at, label in enumerate(labels)]
    Path("people/ann").mkdir(parents=True)
    rv.write(rv.Recording(np.hstack(trials), 200, events=events), "people/ann/a.bdf")
    shutil.copy("people/ann/a.bdf", "a.bdf")
    os.symlink("a.bdf", "soft.rvm")
    os.symlink("people", "linked")
    os.link("a.bdf", "hard.rvm")
    os.link("people/ann/a.bdf", "outside.rvm")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(line, capsys):
    before = contents()
    assert main(line.split()) == 1
    assert REFUSAL in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize(
    ("inputs", "output"),
    [
        ("a.bdf", "a.bdf"),
        ("a.bdf", "./people/../a.bdf"),
        ("a.bdf", "absent/../a.bdf"),
        ("a.bdf", "a.bdf/"),
        ("a.bdf", "soft.rvm"),
        ("a.bdf", "hard.rvm"),
        ("people a.bdf", "a.bdf"),
        ("people", "people/ann/a.bdf"),
        ("people/ann", "linked/ann/a.bdf"),
        ("linked", "outside.rvm"),
    ],
)
def test_train_keeps_its_recordings(inputs, output, flag, capsys):
    assert_refused(f"train gesture {inputs} -o {output} {flag}", capsys)


def test_a_model_beside_its_recordings_may_be_replaced():
    for _ in range(2):
        assert main(["train", "gesture", "people", "-o", "people/ann/a.rvm", "--overwrite"]) == 0


def test_evaluate_keeps_its_recordings_and_its_model(capsys):
    trials, labels = rv.simulate.gestures(2, duration=1)
    table = np.vstack(
        [np.hstack(trials), np.repeat(np.unique(labels, return_inverse=True)[1], 200)]
    )
    np.savetxt("classes.csv", table.T, "%g", ",")
    assert_refused("evaluate gesture classes.csv --fs 200 --label-column 8 --csv .", capsys)

    rv.save(rv.decoders.GestureDecoder(200).fit(trials, labels), "people/summary.csv")
    assert_refused("evaluate people/summary.csv a.bdf --csv linked", capsys)
    for _ in range(2):
        assert main(["evaluate", "people/summary.csv", "a.bdf", "--csv", "tables"]) == 0


@pytest.mark.parametrize(
    ("given", "output"),
    [
        ("n/r.EEG", "n/r.21E"),
        ("n/r.log", "n/r.EEG"),
        ("n", "n/r.log"),
        ("n/v.vhdr", "n/v.vmrk"),
        ("n/v.vmrk", "n/renamé.bin"),
        ("replay:n/v.vhdr,speed=2", "n/renamé.bin"),
        ("Replay:a.bdf", "hard.rvm"),
        ("brainflow:playback_file,file=a.bdf,master_board=0", "a.bdf"),
    ],
)
def test_sidecars_and_the_files_of_sources_are_inputs(given, output):
    Path("n").mkdir()
    for name in ("r.EEG", "r.21E", "r.log", "v.vmrk", "renamé.bin", "r.rvm"):
        Path("n", name).write_bytes(b"EEG-1100A")
    Path("n/v.vhdr").write_bytes("[Common Infos]\r\nDataFile=renamé.bin\r\n".encode("cp1252"))
    with pytest.raises(ValueError, match=REFUSAL):
        refuse_overwriting(output, ["simulate", given])
    refuse_overwriting("n/r.rvm", ["simulate", given])
