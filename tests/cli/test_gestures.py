"""Recalibration, commands, waking and regression through the command line, on simulated signal."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from support import forearm

import ranvier as rv

NAMES = [f"emg{number}" for number in range(1, 9)]
SAVED = Path(__file__).parents[1] / "decoders" / "saved"


def write(path, x, events=(), names=NAMES):
    rv.write(
        rv.Recording(x, fs=200, channel_names=names, units=["counts"] * len(x), events=events), path
    )


def write_sitting(path, turn=0, repetitions=2, seed=0, labelled=True):
    trials, labels = rv.simulate.gestures(repetitions, duration=2, seed=seed)
    events = [rv.Event(2.0 * i, str(label), duration=2.0) for i, label in enumerate(labels)]
    write(path, np.roll(np.hstack(trials), turn, axis=0), events if labelled else ())


def write_commands(path, labels):
    events = [rv.Event(2.0 * i + 0.3, label, duration=0.6) for i, label in enumerate(labels)]
    write(path, forearm.script(labels, seed=len(labels)), events)


def labels_of(output):
    return [json.loads(line)["label"] for line in output.splitlines()]


def summary():
    with open("tables/summary.csv", newline="") as file:
        return list(csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC))


@pytest.fixture
def hand(ranvier):
    write_sitting("monday.bdf", repetitions=3)
    write_sitting("tuesday.bdf", turn=2, seed=1)
    ranvier("train gesture monday.bdf -o hand.rvm")


@pytest.mark.parametrize(
    ("source", "adapted"),
    [
        ("tuesday.bdf", True),
        ("tuesday.bdf --no-labels", True),
        ("replay:tuesday.bdf --classes wave_out", False),
        ("plain.bdf", True),
    ],
)
def test_recalibrate_from_a_file(ranvier, hand, source, adapted):
    write_sitting("plain.bdf", turn=2, seed=1, labelled=False)
    assert "The ring is turned by +2 channels" in ranvier(
        f"recalibrate hand.rvm {source} --ring -o new.rvm"
    )
    assert rv.load("new.rvm").recalibration_.adapted == adapted
    assert "Recalibrated: The ring is turned" in ranvier("info new.rvm")
    ranvier("evaluate new.rvm tuesday.bdf --csv tables")
    assert summary()[0]["accuracy"] == 1


def test_recalibrate_with_cues(ranvier, stepped_clock):
    stepped_clock(1)
    ranvier("record simulate,speed=inf arm.bdf --duration 90")
    recording = rv.read("arm.bdf")
    write("turned.bdf", np.roll(recording.data, -1, axis=0), recording.events)
    ranvier("train gesture turned.bdf -o hand.rvm")
    stepped_clock(2)
    said = ranvier("recalibrate hand.rvm simulate,speed=50 --ring -o all.rvm")
    assert "turned by +1 channels. The decoder is adapted to the 7 classes" in said
    stepped_clock(2)
    options = "--ring --classes wave_out --record kept.bdf"
    said = ranvier(f"recalibrate hand.rvm simulate,speed=50 {options} -o one.rvm")
    assert "turned by +1 channels. The classes are not adapted" in said
    assert [event.label for event in rv.read("kept.bdf").events] == ["wave_out"]


def test_recalibrate_refuses_before_it_cues(ranvier, hand):
    rv.save(rv.decoders.GestureEventDecoder(200).fit(*forearm.commands(["fist"], 2)), "snap.rvm")
    for line, message in [
        ("hand.rvm simulate -o hand.rvm --overwrite", "never writes over its inputs"),
        ("hand.rvm tuesday.bdf -o tuesday.bdf --overwrite", "never writes over its inputs"),
        ("hand.rvm simulate -o snap.rvm", "snap.rvm exists"),
        ("hand.rvm simulate -o absent/new.rvm", "no folder for absent/new.rvm"),
        ("hand.rvm simulate -o a.bdf --record a.bdf", "the same file"),
        ("snap.rvm simulate -o new.rvm", "a GestureEventDecoder cannot be recalibrated"),
        (f"{SAVED.as_posix()}/gesture_default_v1.rvm simulate -o new.rvm", "train it again"),
        ("hand.rvm simulate --classes snap -o new.rvm", "the model has no class ['snap']"),
        ("hand.rvm simulate --no-labels -o new.rvm", "--no-labels is for a file"),
        ("hand.rvm tuesday.bdf --window -o new.rvm", "--window is for a live source"),
        ("hand.rvm tuesday.bdf --repetitions 0 -o new.rvm", "--repetitions is for a live source"),
        ("hand.rvm absent.bdf -o new.rvm", "No such file"),
        ("hand.rvm simulate:eyes -o new.rvm", "128 Hz, but 200 Hz is expected"),
    ]:
        assert message in ranvier(f"recalibrate {line}", 1)
    assert not Path("new.rvm").exists()


@pytest.mark.parametrize("start", ["hand.rvm", "gesture monday.bdf"])
def test_evaluate_later_sittings(ranvier, hand, start):
    ranvier(f"evaluate {start} tuesday.bdf --recalibrate --ring --per window --csv tables")
    (row,) = summary()
    assert (row["sitting"], row["trials"]) == ("tuesday.bdf", 7)
    assert row["as_trained"] < 0.5 < 0.95 < min(row["without_labels"], row["with_labels"])


def test_record_train_evaluate_and_run_commands(ranvier, stepped_clock):
    stepped_clock(2)
    options = "--classes snap,fist --repetitions 5 --background 20 --seed 0"
    ranvier(f"record simulate,speed=50 cued.bdf --protocol commands {options}")
    stepped_clock(1)
    said = ranvier("train gesture_event cued.bdf -o commands.rvm")
    assert "10 trials (fist 5, snap 5) and a background of 0.3 minutes" in said
    cued = [event.label for event in rv.read("cued.bdf").events]
    assert cued[-1] == "background"
    assert labels_of(ranvier("run commands.rvm replay:cued.bdf,speed=inf")) == cued[:-1]
    for decoder in ("gesture_event", "commands.rvm"):
        ranvier(f"evaluate {decoder} cued.bdf --csv tables")
        (row,) = summary()
        assert (row["gestures"], row["hits"], row["false_events"]) == (10, 1, 0)
        assert row["minutes"] == pytest.approx(1 / 3, abs=0.01)
        assert row["delay"] == pytest.approx(0.85, abs=0.15)


def test_background_in_other_files_and_waking(ranvier, hand):
    write_commands("cued.bdf", ["fist", "wave_in", "rest"] * 4)
    write("life.bdf", forearm.daily_life(30))
    assert "of 0.5 minutes" in ranvier(
        "train gesture_event cued.bdf --background life.bdf -o two.rvm"
    )
    ranvier("train gesture_event cued.bdf --classes fist,rest -o one.rvm")
    write_commands("day.bdf", ["wave_in", "fist", "wave_in", "rest", "rest", "wave_in"])

    def run(options):
        return labels_of(ranvier(f"run {options} replay:day.bdf,speed=inf"))

    assert run("two.rvm --wake fist") == ["fist", "wave_in"]
    assert sum(label is not None for label in run("hand.rvm --wake two.rvm:fist --awake 3")) == 40
    assert run("hand.rvm --wake one.rvm --max-speed 1")[:20] == [None] * 20
    for line, message in [
        ("run hand.rvm simulate --wake two.rvm", "--wake two.rvm:LABEL"),
        ("run hand.rvm simulate --wake snap", "neither a model file nor one of the labels"),
        ("run two.rvm simulate --wake hand.rvm", "hand.rvm cannot wake a decoder"),
        ("run two.rvm simulate --max-speed 1", "takes no --max-speed"),
        ("run hand.rvm simulate --wake one.rvm --record one.rvm --overwrite", "over its inputs"),
        (
            "train gesture_event cued.bdf --background life.bdf -o life.bdf --overwrite",
            "its inputs",
        ),
        ("train gesture cued.bdf --background life.bdf -o x.rvm", "takes no --background"),
        ("evaluate two.rvm cued.bdf --recalibrate", "cannot be recalibrated"),
        ("evaluate hand.rvm cued.bdf --ring", "--ring needs --recalibrate"),
    ]:
        assert message in ranvier(line, 1)


@pytest.mark.parametrize("targets", ["flexion", "flexion,extension"])
def test_train_evaluate_and_run_a_regressor(ranvier, targets):
    write("wrist.bdf", np.vstack(forearm.graded(30)), names=[*NAMES, "flexion", "extension"])
    options = f"wrist.bdf --channels {','.join(NAMES)} --targets {targets}"
    assert "0.5 minutes of 8 channels" in ranvier(f"train gesture_regressor {options} -o wrist.rvm")
    assert f"Outputs: {targets.count(',') + 1}" in ranvier("info wrist.rvm")
    for decoder in ("gesture_regressor", "wrist.rvm"):
        ranvier(f"evaluate {decoder} {options} --csv tables")
        assert ",".join(row["output"] for row in summary()) == targets
        assert min(row["r2"] for row in summary()) > 0.8

    assert "9 channels" in ranvier(
        "train gesture_regressor wrist.bdf --targets FLEXION -o case.rvm"
    )

    outputs = labels_of(ranvier("run wrist.rvm replay:wrist.bdf,speed=inf --record kept.bdf"))
    np.testing.assert_array_equal(
        outputs, rv.load("wrist.rvm").predict_windows(rv.read("wrist.bdf"))
    )
    noted = [json.loads(e.label.removeprefix("decision: ")) for e in rv.read("kept.bdf").events]
    np.testing.assert_allclose(noted, outputs, rtol=1e-5)
    for line, message in [
        ("train gesture_regressor wrist.bdf -o x.rvm", "with --targets"),
        ("train gesture_regressor wrist.bdf --targets force -o x.rvm", "force"),
        (f"train gesture {options} -o x.rvm", "takes no --targets"),
        (f"evaluate gesture_regressor {options} --split odd_even", "split in time"),
        (f"evaluate gesture_regressor {options} --split file", "of one group"),
    ]:
        assert message in ranvier(line, 1)
