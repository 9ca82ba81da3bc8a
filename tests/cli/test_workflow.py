"""From a simulated headset to decisions, through the command line."""

import json
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
import pytest
from support import python

import ranvier as rv

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals")


@contextmanager
def started(line):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-m", "ranvier", *shlex.split(line)], **pipes
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def labels_of(output):
    return [json.loads(line)["label"] for line in output.splitlines()]


def accuracy(output):
    return float(output.splitlines()[2].split()[1])


@pytest.fixture
def hand(ranvier):
    rv.save(rv.decoders.GestureDecoder(200).fit(*rv.simulate.gestures(2, duration=1)), "hand.rvm")


def test_record_train_evaluate_and_run_gestures(ranvier, tmp_path, stepped_clock):
    stepped_clock(2)
    ranvier("record simulate,speed=50 arm.bdf --protocol gestures --repetitions 2 --seed 0")
    stepped_clock(1)
    lines = [
        "train gesture arm.bdf -o hand.rvm",
        "run hand.rvm replay:arm.bdf,speed=inf",
    ]
    results = [python("-m", "ranvier", *line.split(), cwd=tmp_path) for line in lines]
    assert [result.returncode for result in results] == [0, 0], [r.stderr for r in results]
    assert "14 trials (fist 2," in results[0].stdout
    assert (
        labels_of(results[1].stdout)
        == rv.load("hand.rvm").predict_windows(rv.read("arm.bdf")).tolist()
    )
    assert "0 lost, 0 dropped" in results[1].stderr

    ranvier("record simulate,speed=inf,seed=1 unseen.edf --duration 28")
    assert accuracy(ranvier("evaluate hand.rvm unseen.edf --per window")) > 0.9
    assert accuracy(ranvier("evaluate gesture arm.bdf unseen.edf --split file --csv tables")) > 0.9
    assert sorted(path.name for path in tmp_path.glob("tables/*")) == [
        "classes.csv",
        "confusion.csv",
        "summary.csv",
    ]
    live = labels_of(ranvier("run hand.rvm simulate,speed=inf --duration 8 --vote 3 --rest rest"))
    assert (len(live), live[20], live[-2]) == (105, "rest", "fist")
    assert "8 channels, 5600 samples: 28 s at 200 Hz" in ranvier("info unseen.edf")
    assert "Classes: fist pronation" in ranvier("info hand.rvm")


@pytest.mark.parametrize(
    ("decoder", "kind", "options"),
    [
        ("eye_movement", "eyes", ""),
        ("erp", "eeg", ""),
        ("erp", "eeg", "--set recipe=published --classes left=a,right=b --channels Cz,Pz,Oz"),
        ("motor_imagery", "eeg", "--stop 2 --set features=csp --set band=(8,14)"),
        ("connectivity", "eeg", "--set timing=lag_only --stop 2"),
    ],
)
def test_every_decoder_from_events(ranvier, decoder, kind, options):
    ranvier(f"record simulate:{kind},speed=inf a.bdf --duration 122")
    ranvier(f"train {decoder} a.bdf -o a.rvm {options}")
    assert accuracy(ranvier(f"evaluate {decoder} a.bdf --split 2 {options}")) > 0.75
    kept = " ".join(options.split()[2:4]) * ("--classes" in options)
    assert accuracy(ranvier(f"evaluate a.rvm a.bdf {kept}")) > 0.9
    live = labels_of(ranvier(f"run a.rvm simulate:{kind},speed=inf,seed=3 --duration 25"))
    assert set(live) == set(rv.load("a.rvm").classes_) - {"rest"}


@pytest.mark.parametrize("decoder", ["gesture", "gyro_gesture", "eye_movement"])
def test_a_folder_for_each_class(ranvier, tmp_path, decoder):
    trials, labels = rv.simulate.gestures(3, duration=1, n_channels=4)
    for n, (x, label) in enumerate(zip(trials, labels, strict=True)):
        (tmp_path / "trials" / label).mkdir(parents=True, exist_ok=True)
        np.savetxt(f"trials/{label}/{n}.csv", x.T, "%.3f", ",", header="a,b,c,gyro_x", comments="")
    reading = "trials --fs 200 --channels a,b,c,gyro_x"
    assert "21 trials (fist 3," in ranvier(f"train {decoder} {reading} -o a.rvm")
    assert "of 4 channels" in ranvier(f"train {decoder} {reading} -o a.rvm --overwrite")
    assert accuracy(ranvier(f"evaluate a.rvm {reading}")) > 0.9
    assert "supination" in ranvier(f"evaluate {decoder} {reading} --split odd_even")


def test_a_folder_for_each_person(ranvier, tmp_path):
    for seed in range(2):
        (tmp_path / "people" / str(seed)).mkdir(parents=True)
        ranvier(f"record simulate,speed=inf,seed={seed} people/{seed}/arm.bdf --duration 28")
    assert "14 trials (fist 2," in ranvier("train gesture people -o a.rvm")
    assert accuracy(ranvier("evaluate gesture people --split folder")) > 0.9


def test_copy_spelling_then_free_spelling_in_the_window(ranvier, stepped_clock, monkeypatch):
    if not find_spec("pygame"):
        pytest.skip("pygame is not installed")
    stepped_clock(2)
    ranvier(
        "record simulate:eeg,speed=20 a.bdf --protocol speller "
        "--matrix ABC,DEF --text FACED --repetitions 12 --seed 0"
    )
    assert "nontarget 180, target 120" in ranvier("train speller a.bdf -o a.rvm")
    assert ranvier("evaluate speller a.bdf").splitlines()[-1].split()[2:4] == ["12", "FACED"]
    assert ranvier("evaluate a.rvm a.bdf").splitlines()[-1].split() == ["12", "FACED", "5", "1"]
    assert (
        "".join(
            labels_of(ranvier("run a.rvm replay:a.bdf,speed=inf --confidence 1 --repetitions 12"))
        )
        == "FACED"
    )

    stepped_clock(2)
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=0, real=np.random.default_rng: real(seed)
    )
    # With so small a buffer, the flashes cannot run ahead of the decoding.
    options = "--confidence 0.9999 --overflow wait --buffer 0.001 --duration 40"
    letters = labels_of(ranvier(f"run a.rvm simulate:eeg,speed=5,attend=2+5 {options}"))
    assert len(letters) >= 2
    assert set(letters) == {"E"}


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_recorder_that_is_ended_keeps_its_signal(ranvier, tmp_path, how):
    x = np.arange(60_000.0).reshape(1, -1) % 2000  # five minutes of replay
    rv.write(rv.Recording(x, 100, events=[rv.Event(0.5, "cue")]), "source.edf")
    with started("record replay:source.edf,speed=2 a.edf") as process:
        assert process.stderr.readline().startswith("Recording")
        due = time.monotonic() + 60
        while (
            sum(p.stat().st_size for p in tmp_path.glob("a.edf")) < 3000 and time.monotonic() < due
        ):
            time.sleep(0.01)
        seen = rv.read("a.edf").data.shape[1] if how != "SIGKILL" else 100
        process.send_signal(getattr(signal, how))
        message = process.communicate(timeout=60)[1]
    found = rv.read("a.edf")
    n = found.data.shape[1]
    np.testing.assert_array_equal(found.data, x[:, :n])
    assert (seen <= n < 60_000, found.events) == (True, [rv.Event(0.5, "cue")])
    if how != "SIGKILL":
        assert (process.returncode, message.split()[:3]) == (0, ["Wrote", "a.edf:", str(n)])


@posix
def test_run_stops_cleanly_on_ctrl_c_and_on_a_closed_pipe(hand):
    for stop, status in [
        (lambda p: p.send_signal(signal.SIGINT), 0),
        (lambda p: p.stdout.close(), 141),
    ]:
        with started("run hand.rvm simulate --overflow wait") as process:
            assert labels_of(process.stdout.readline()) == ["rest"]
            stop(process)
            assert process.wait(60) == status
            report = process.stderr.read()
        assert ("latency p50" in report, "Traceback" in report) == (True, False)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "required: command"),
        ("train gesture a.edf", "required: -o"),
        ("train hand a.edf -o b.rvm", "invalid choice"),
        ("train gesture absent.edf -o b.rvm", "absent.edf"),
        ("train gesture a.edf -o hand.rvm", "hand.rvm exists"),
        ("train gesture a.edf -o b.rvm --classes thumb", "unknown class 'thumb'"),
        ("train gesture a.edf -o b.rvm --classes fist", "one class"),
        ("train gesture a.edf -o b.rvm --set widow=1", "unknown parameter 'widow'"),
        ("train gesture a.edf -o b.rvm --set window=long", "window must be a number"),
        ("train gesture a.edf -o b.rvm --start 5", "set --start and --stop"),
        ("train gesture a.edf a.edf -o b.rvm", "given twice"),
        ("train gesture plain.csv -o b.rvm", "sampling rate"),
        ("train gesture plain.csv -o b.rvm --fs 200", "has no events"),
        ("train speller a.edf -o b.rvm", "no events labelled"),
        ("evaluate gestures a.edf", "neither a model file nor"),
        ("evaluate gesture a.edf", "too few trials"),
        ("evaluate gesture a.edf --split run", "unknown split"),
        ("evaluate a.edf a.edf", "not a Ranvier model"),
        ("record simulate a.edf", "a.edf exists"),
        ("record simulate b.txt", "must end in .edf"),
        ("record simulate absent/b.edf", "no folder absent"),
        ("record simulate b.edf --text A", "needs a --protocol"),
        ("record simulate b.edf --protocol dance", "unknown protocol"),
        ("record headset b.edf", "unknown source"),
        ("run hand.rvm simulate:eyes", "128 Hz, but 200 Hz"),
        ("run hand.rvm simulate --confidence 0.9", "takes no --confidence"),
        ("run hand.rvm simulate --vote 0", "vote must be"),
        ("info absent", "absent"),
        ("info replay", "nothing to search for"),
    ],
)
def test_an_error_is_one_line(ranvier, hand, tmp_path, line, cause):
    ranvier("record simulate,speed=inf a.edf --duration 12")
    (tmp_path / "plain.csv").write_text("1,2\n3,5\n" * 50)
    [message] = ranvier(line, 2 if "required" in cause or "choice" in cause else 1).splitlines()
    assert message.startswith("ranvier")
    assert cause in message
    assert not list(tmp_path.glob("b.*"))


def test_info_lists_the_kinds_of_source(ranvier):
    assert all(
        kind in ranvier("info") for kind in ("brainflow:BOARD", "myo", "emotiv", "replay:FILE")
    )
    assert "simulate:eyes" in ranvier("info simulate")


def test_real_recordings(ranvier, recordings):
    myo = f"{recordings}/myo_continuous --fs 200 --label-column -1"
    assert accuracy(ranvier(f"evaluate gesture {myo} --split folder")) > 0.5
    assert accuracy(ranvier(f"evaluate eye_movement {recordings}/eye_movements --fs 120")) >= 0.98
    ranvier(f"train speller {recordings}/p300_bci2000/eeg3_1.dat -o a.rvm")
    assert labels_of(
        ranvier(f"run a.rvm replay:{recordings}/p300_bci2000/eeg3_2.dat,speed=inf")
    ) == list("6MK?")
