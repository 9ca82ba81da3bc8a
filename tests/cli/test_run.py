"""`ranvier run` with its outputs, a recording and another rate. The signal is simulated."""

import json
import os
import select
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from scipy.signal import resample_poly
from support.armband import DECODER, SIGNAL

import ranvier as rv
from ranvier._base.pipes import can_take, wait_until
from ranvier.cli import main

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals and pipes")
OFFLINE = DECODER.predict_windows(SIGNAL).tolist()
PATIENCE = 120  # seconds; only a failure waits for so long


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rv.save(DECODER, "hand.rvm")
    rv.write(rv.Recording(SIGNAL, 200), "arm.bdf")


def run(line):
    return main(["run", "hand.rvm", *shlex.split(line)])


def labels_of(text):
    return [json.loads(line)["label"] for line in text.splitlines()]


@contextmanager
def started(line, **pipes):
    command = [sys.executable, "-m", "ranvier", "run", "hand.rvm", *shlex.split(line)]
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def listening():
    with socket.socket(type=socket.SOCK_DGRAM) as bound:
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(PATIENCE)
        yield bound, "{}:{}".format(*bound.getsockname())


@posix
def test_every_output_at_once(capsys, stepped_clock, monkeypatch):
    parse = pytest.importorskip("pythonosc.osc_message").OscMessage
    pytest.importorskip("serial")
    stepped_clock(1)
    monkeypatch.setattr("ranvier.realtime._sender._LAST_CHANCE", PATIENCE)
    far, near = os.openpty()
    with listening() as (udp, first), listening() as (osc, second), open(far) as board, open(near):
        outputs = f"--udp {first} --osc {second}/hand --serial {os.ttyname(near)},baud=9600 --json"
        assert run(f"replay:arm.bdf,speed=inf --duration 3 {outputs}") == 0
        expected = [*OFFLINE[:39], None]
        assert labels_of(capsys.readouterr().out) == expected[:-1]
        assert [json.loads(udp.recv(999))["label"] for _ in expected] == expected
        assert [json.loads(board.readline())["label"] for _ in expected] == expected
        messages = [parse(osc.recv(999)) for _ in expected]
        assert [(m.address, m.params[0] or None) for m in messages] == [
            ("/hand", label) for label in expected
        ]
        assert run(f"replay:arm.bdf,speed=inf --udp {first}") == 0
        assert capsys.readouterr().out == ""


def test_another_rate_is_resampled_and_recorded_as_it_came(capsys):
    rv.write(rv.Recording(resample_poly(SIGNAL, 5, 2, axis=1), 500), "fast.bdf")
    assert run("replay:fast.bdf,speed=inf --resample --record copy.bdf") == 0
    labels = labels_of(capsys.readouterr().out)
    assert np.mean(np.array(labels) == OFFLINE[:-1]) > 0.95
    copy = rv.read("copy.bdf")
    assert [event.label for event in copy.events] == [f"decision: {label}" for label in labels]
    np.testing.assert_allclose(copy.data, rv.read("fast.bdf").data, atol=0.01)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate:eyes", "--resample"),
        ("simulate --udp 9000", "--udp takes HOST:PORT"),
        ("simulate --udp 127.0.0.1:9000/hand", "--udp takes HOST:PORT"),
        ("simulate --osc 127.0.0.1", "--osc takes HOST:PORT"),
        ("simulate --serial port,9600", "--serial takes PORT"),
        ("simulate --record arm.bdf", "arm.bdf exists"),
        ("simulate --record notes.txt", "must end in .edf"),
        ("simulate --overwrite", "needs a --record"),
        ("simulate --markers lsl", "for a speller or a recording"),
        ("simulate --max-age 0", "must be positive"),
        ("replay:arm.bdf --record ./arm.bdf --overwrite", "never writes over its inputs"),
    ],
)
def test_what_cannot_be_done_is_said_in_a_line(line, cause, capsys):
    assert run(line) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message


@posix
@pytest.mark.parametrize("options", ["simulate,speed=inf", "simulate,speed=50 --overflow wait"])
def test_ctrl_c_ends_it_when_the_pipe_is_full(options):
    unread, pipe = os.pipe()
    with open(unread), open(pipe), started(options, stdout=pipe, stderr=pipe) as process:
        assert wait_until(lambda: not can_take(pipe), PATIENCE)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0


@posix
def test_a_pipe_that_is_not_read_holds_up_no_other_output():
    with (
        listening() as (udp, where),
        started(f"simulate,speed=50 --udp {where} --json", stdout=subprocess.PIPE) as process,
    ):
        while json.loads(udp.recv(999))["sample"] < 15 * 600:  # more lines than a pipe holds
            pass
        assert select.select([process.stdout], [], [], PATIENCE)[0]
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 0
        assert len(process.stdout.readlines()) <= 2


@posix
@pytest.mark.parametrize(
    ("file", "n_lines", "status"), [("flat.bdf", 279, 0), ("absent.bdf", 0, 1)]
)
def test_a_message_that_cannot_be_shown_holds_up_nothing(file, n_lines, status):
    flat = np.tile(SIGNAL, 3)
    flat[0] = 0
    rv.write(rv.Recording(flat, 200), "flat.bdf")
    unread, pipe = os.pipe()
    while can_take(pipe):
        os.write(pipe, bytes(select.PIPE_BUF))
    line = f"replay:{file},speed=inf"
    with open(unread), open(pipe), started(line, stdout=subprocess.PIPE, stderr=pipe) as process:
        assert len(process.communicate(timeout=PATIENCE)[0].splitlines()) == n_lines
    assert process.returncode == status


@posix
def test_a_kill_leaves_the_signal_and_its_decisions():
    rv.write(rv.Recording(np.tile(SIGNAL, 200), 200), "long.bdf")
    line = "replay:long.bdf,speed=4 --overflow wait --record copy.bdf"
    with started(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        grown = lambda: os.path.exists("copy.bdf") and os.path.getsize("copy.bdf") > 50_000  # noqa: E731
        assert wait_until(grown, PATIENCE)
        process.kill()
    copy = rv.read("copy.bdf")
    np.testing.assert_array_equal(copy.data, np.tile(SIGNAL, 200)[:, : copy.data.shape[1]])
    labels = [event.label.removeprefix("decision: ") for event in copy.events]
    assert labels == DECODER.predict_windows(copy).tolist()[: len(labels)]
    assert labels
