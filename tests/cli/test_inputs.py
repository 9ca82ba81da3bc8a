"""Folders, the flags for reading, and what a model remembers of its files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ranvier as rv
from ranvier.cli import main
from ranvier.cli._inputs import refuse_overwriting
from ranvier.cli._reading import with_flags


def write_run(path, seed=0):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    signal = np.random.default_rng(seed).normal(0, 20, (2, 2400))
    signal[0] *= np.tile(np.repeat([1, 5], 200), 6)
    events = [rv.Event(at, ["open", "fist"][at % 2], duration=1) for at in range(12)]
    rv.write(rv.Recording(signal, 200, ["a", "b"], events=events, units="µV"), path)


@pytest.fixture
def warned(ranvier, capsys):
    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("notes.txt", "Subject 3 was tired.\nThe band slipped in run 2.\n"),
        ("docs/protocol.txt", "Hold each gesture for a second.\n"),
        ("people.csv", "id,age\n1,23\n2,31\n"),
        ("empty.txt", ""),
    ],
)
def test_notes_among_recordings_are_left_out_with_a_warning(warned, name, text):
    write_run("runs/1.edf")
    Path("runs", name).parent.mkdir(exist_ok=True)
    Path("runs", name).write_text(text)
    assert f"left out runs/{name}" in warned("train gesture runs --fs 200 -o a.rvm")
    assert rv.load("a.rvm").classes_.tolist() == ["fist", "open"]


def test_a_damaged_recording_is_never_left_out(ranvier, warned):
    for number in range(6):
        (folder := Path("trials", "ab"[number % 2])).mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / f"{number}.txt", np.random.default_rng(number).normal(size=(200, 2)))
    Path("trials/a/notes.txt").write_text("The first trial was practice.\n")
    assert "notes.txt" in warned("train gesture trials --fs 200 -o a.rvm")
    Path("trials/a/9.txt").write_text("1.5 2.5\n" * 50 + "1.5 2.5 3.5 4.5\n" + "1.5 2.5\n" * 50)
    assert "9.txt" in ranvier("train gesture trials --fs 200 -o b.rvm", 1)
    write_run("runs/1.edf")
    Path("runs/2.edf").write_text("This was a recording once.")
    assert "2.edf" in ranvier("evaluate gesture runs", 1)


def test_info_of_a_folder(ranvier, warned):
    write_run("study/sub-1/eeg/1.edf")
    shown = ranvier("info study")
    assert "2400 samples: 12 s at 200 Hz\nRate from its header\nUnits from its header" in shown
    assert "Events from its annotations" in shown
    write_run("study/sub-2/eeg/2.edf")
    assert "24 trials" in ranvier("train gesture study -o a.rvm")
    Path("study/3.edf").touch()
    lines = [line.split() for line in ranvier("info study").splitlines()]
    assert ["sub-2/eeg/2.edf", "2", "200", "12", "12", "0"] in lines
    assert ["fist", "12"] in lines
    assert "cannot read study/3.edf" in warned("info study")
    Path("nothing").mkdir()
    assert "has no file that ends in" in ranvier("info nothing", 1)


def test_testing_on_a_training_file_warns(ranvier, warned):
    for seed, name in enumerate(["monday.edf", "tuesday.edf", "friday.edf"]):
        write_run(name, seed)
    ranvier("train gesture monday.edf -o a.rvm")
    ranvier("recalibrate a.rvm tuesday.edf -o b.rvm")
    shutil.copy("monday.edf", "copy.edf")
    assert "a.rvm was trained on copy.edf" in warned("evaluate a.rvm tuesday.edf copy.edf")
    assert "on monday.edf and 1 more" in warned("evaluate b.rvm monday.edf tuesday.edf")
    assert "trained on" not in warned("evaluate b.rvm friday.edf")
    assert b"monday" not in Path("a.rvm").read_bytes()


def test_erp_takes_a_spellers_flashes_as_target_and_nontarget(ranvier):
    def write(path, ending):
        events = [rv.Event(at / 2, f"flash {at % 6 + 1}{ending(at)}") for at in range(60)]
        signal = np.random.default_rng(0).normal(0, 9, (2, 3200))
        rv.write(rv.Recording(signal, 100, events=[*events, rv.Event(0, "start")]), path)

    write("copy.edf", lambda at: " nontarget" if at % 6 else " target")
    assert "(nontarget 50, target 10)" in ranvier("train erp copy.edf -o a.rvm")
    assert "flash" not in ranvier("evaluate a.rvm copy.edf")
    chosen = "--classes 'flash 1 target=yes,flash 2 nontarget=no'"
    assert "(no 10, yes 10)" in ranvier(f"train erp copy.edf {chosen} -o b.rvm")
    write("free.edf", lambda at: "")
    assert "which flashes held the target" in ranvier("evaluate erp free.edf", 1)


def test_flags_for_reading(ranvier):
    signal = np.random.default_rng(0).normal(0, 20, (3, 100))
    np.savez("a.npz", first=signal, second=signal[:2])
    assert "--variable" in ranvier("info a.npz --fs 100", 1)
    assert "--fs" in ranvier("info a.npz --variable second", 1)
    assert "2 channels" in ranvier("info a.npz --variable second --fs 100")
    with rv.devices.source("replay:a.npz,variable=second,fs=100,units=uV") as source:
        assert len(source.channel_names) == 2
    Path("a.csv").write_bytes("сгиб,кисть\n1,5\n7,2\n".encode("cp1251"))
    assert "кисть" in ranvier("info a.csv --fs 100 --encoding cp1251 --units mV")


def test_messages_name_flags_and_leave_file_names_alone():
    message = "a,fs=2.csv: give fs=250, units='mV' or label_column=."
    expected = "a,fs=2.csv: give --fs 250, --units 'mV' or --label-column."
    assert with_flags(message, Path("a,fs=2.csv")) == expected


@pytest.mark.parametrize("side", ["events.tsv", "channels.tsv", "eeg.json"])
def test_side_files_are_inputs(tmp_path, side):
    write_run(recording := tmp_path / "sub-1_task-a_eeg.edf")
    (output := tmp_path / f"sub-1_task-a_{side}").touch()
    with pytest.raises(ValueError, match="never writes over its inputs"):
        refuse_overwriting(output, [recording])
