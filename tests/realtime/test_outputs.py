"""The outputs, against sockets on 127.0.0.1, pipes and pseudo-terminals."""

import json
import math
import os
import select
import socket
import struct
import sys
from contextlib import ExitStack
from dataclasses import replace

import pytest
from support.armband import DECODER, SIGNAL, Armband, Fault

from ranvier._base import clock
from ranvier._base.pipes import wait_until
from ranvier.realtime import (
    JsonLines,
    LiveDecision,
    LiveLoop,
    OscOutput,
    SerialOutput,
    UdpOutput,
    _sender,
)
from ranvier.realtime._freshness import AgeLimits

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs pipes and pseudo-terminals")
AWKWARD = ["a\nb", 'say "hi"', "wave/in", "a,b", "fäust\r", "back\\", 7]
PATIENCE = 60  # seconds; only a failure waits for so long


def decision(label, sample=0, outdated=0.3, expired=0.375):
    made = LiveDecision(label, 0.75, 1.5, sample, label is None, clock.now(), 0.0)
    made._limits = AgeLimits(outdated, expired)
    return made


@pytest.fixture
def time_stands_still(stepped_clock, monkeypatch):
    stepped_clock(1)
    monkeypatch.setattr(_sender, "_LAST_CHANCE", PATIENCE)


@pytest.fixture
def receiver():
    with socket.socket(type=socket.SOCK_DGRAM) as bound:
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(PATIENCE)
        yield bound


def osc_fields(datagram):
    """By the OSC 1.0 specification: strings padded to four bytes, and big-endian floats."""
    texts = []
    for _ in range(3):
        text = datagram[: datagram.index(0)]
        texts.append(text.decode())
        datagram = datagram[len(text) // 4 * 4 + 4 :]
    return (*texts, *struct.unpack(f">{len(datagram) // 4}f", datagram))


def read_line(descriptor):
    line = b""
    while not line.endswith(b"\n"):
        assert select.select([descriptor], [], [], PATIENCE)[0]
        line += os.read(descriptor, 1)
    return json.loads(line)


def test_udp_keeps_each_label_whole_and_ends_with_a_stop(receiver):
    with UdpOutput(*receiver.getsockname()) as output:
        for label in AWKWARD:
            output(decision(label))
    datagrams = [receiver.recv(999) for _ in range(len(AWKWARD) + 1)]
    assert [json.loads(datagram)["label"] for datagram in datagrams] == [*AWKWARD, None]
    assert {datagram.count(b"\n") for datagram in datagrams} == {1}
    with pytest.raises(ValueError, match="is closed"):
        output(decision("late"))


@pytest.mark.parametrize(("label", "text"), [(1 / 3, "0.333333"), ((0.25, -2.0), "[0.25, -2.0]")])
def test_osc_gives_a_regressors_outputs_as_numbers(receiver, label, text):
    pytest.importorskip("pythonosc")
    outputs = label if isinstance(label, tuple) else (label,)
    with OscOutput(*receiver.getsockname()) as output:
        output(decision(label))
    _, types, sent, *numbers = osc_fields(receiver.recv(999))
    assert (types, sent) == (",sff" + "f" * len(outputs), text)
    assert numbers == pytest.approx([0.75, 1.5, *outputs])


def test_osc_keeps_each_label_whole_and_out_of_the_address(receiver):
    pytest.importorskip("pythonosc")
    with OscOutput(*receiver.getsockname(), address="/hand/grip") as output:
        for label in [*AWKWARD, "nul\0here"]:
            output(decision(label))
    for label in [*AWKWARD, "nul here"]:
        assert osc_fields(receiver.recv(999)) == ("/hand/grip", ",sff", str(label), 0.75, 1.5)
    assert osc_fields(receiver.recv(999)) == ("/hand/grip", ",sff", "", 0, 0)


def test_a_stall_reaches_the_far_end_as_a_stop(receiver, lockstep):
    loop, labels = LiveLoop(Armband(9, [Fault("hold", 1.5)]), DECODER), []
    with UdpOutput(*receiver.getsockname()) as output:
        for made in loop:
            output(made)
            labels.append(json.loads(receiver.recv(999))["label"])
            if made.held:
                break
    assert labels == [*DECODER.predict_windows(SIGNAL[:, :296]), None]
    assert loop.source.elapsed < 2


def test_a_port_that_nobody_listens_on_or_a_failed_send_stops_nothing(receiver):
    with socket.socket(type=socket.SOCK_DGRAM) as closed:
        closed.bind(("127.0.0.1", 0))
        with UdpOutput(*closed.getsockname()) as unheard:
            for _ in range(2000):  # more than its buffer holds
                unheard(decision("fist"))
    with UdpOutput(*receiver.getsockname()) as output:
        with pytest.warns(UserWarning, match="not reaching 127.0.0.1 port"):
            output(decision("x" * 70_000))
        output(decision("fist"))
    assert json.loads(receiver.recv(999))["label"] == "fist"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: UdpOutput("", 9000), "host must be"),
        (lambda: UdpOutput("127.0.0.1", 0), "port"),
        (lambda: UdpOutput("127.0.0.1", 70000), "port"),
        (lambda: OscOutput("127.0.0.1", 9000, address="hand"), "OSC address"),
        (lambda: OscOutput("127.0.0.1", 9000, address="/a b"), "OSC address"),
    ],
)
def test_a_bad_destination_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.fixture
def board(tmp_path):
    """Plugs in a pseudo-terminal under one lasting name, and gives its far end."""
    pytest.importorskip("serial")
    with ExitStack() as stack:

        def plug():
            far, near = (stack.enter_context(open(end, "rb", 0)) for end in os.openpty())
            (tmp_path / "port").unlink(missing_ok=True)
            (tmp_path / "port").symlink_to(os.ttyname(near.fileno()))
            return far

        yield plug


@posix
def test_serial_lines_keep_each_label_whole_and_end_with_a_stop(board, tmp_path, time_stands_still):
    far = board().fileno()
    with SerialOutput(str(tmp_path / "port")) as output:
        for label in AWKWARD:
            output(decision(label))
    for label in AWKWARD:
        assert read_line(far) == {"label": label, "confidence": 0.75, "speed": 1.5}
    assert read_line(far) == {"label": None, "confidence": 0, "speed": 0}
    with pytest.raises(ConnectionError, match=r"cannot open the serial port .*absent"):
        SerialOutput(str(tmp_path / "absent"))


@posix
def test_a_serial_line_that_is_not_read_holds_up_nothing(board, tmp_path, time_stands_still):
    far = board().fileno()
    output = SerialOutput(str(tmp_path / "port"))
    with pytest.warns(UserWarning, match="too slow"):  # noqa: PT031
        for sample in range(3000):  # far more than the terminal holds
            output(decision(f"{sample:0200}"))
            clock.sleep(0.075)
    assert len(output._sender._queue._entries) <= 6
    output(decision(None))
    labels = [read_line(far)["label"]]
    while labels[-1] is not None:
        labels.append(read_line(far)["label"])
    output.close()
    assert labels[:-1] == sorted(labels[:-1])
    assert len(labels) + output._n_unsent() == 3001


@posix
def test_a_serial_port_that_is_unplugged_is_opened_again(board, tmp_path, time_stands_still):
    far = board()
    with SerialOutput(str(tmp_path / "port")) as output:
        output(decision("before"))
        assert read_line(far.fileno())["label"] == "before"
        (tmp_path / "port").unlink()
        far.close()
        with pytest.warns(UserWarning, match="trying to open it again"):  # noqa: PT031
            output(decision("lost"))
            assert wait_until(lambda: output._trouble, PATIENCE)
            clock.sleep(1)
            output(decision("after"))
        assert read_line(board().fileno())["label"] == "after"


def unix_sockets():
    if sys.platform != "linux":
        pytest.skip("only Linux tells what a socket holds")
    return [end.detach() for end in socket.socketpair()]


@posix
@pytest.mark.parametrize("ends", [os.pipe, unix_sockets])
def test_a_slow_pipe_gets_recent_lines_that_admit_their_wait(time_stands_still, ends):
    unread, pipe = ends()
    with open(unread), open(pipe, "w") as file, JsonLines(file) as output:
        for sample in range(200):
            output(decision("fist", sample))
            clock.sleep(0.075)
        assert read_line(unread)["sample"] == 0
        line = read_line(unread)
        assert line["latency"] == pytest.approx((200 - line["sample"]) * 0.075, abs=1e-3)
        assert line["latency"] <= 0.4
        while line["sample"] < 199:
            line = read_line(unread)
        output(decision("fist", 200))
        output(decision(None, 201))
        clock.sleep(60)
        while line["label"] is not None:
            line = read_line(unread)


@posix
def test_a_pipe_that_is_read_late_still_gets_the_last_stop(stepped_clock, monkeypatch):
    stepped_clock(1)
    monkeypatch.setattr(_sender, "_LAST_CHANCE", 0)
    unread, pipe = os.pipe()
    with open(unread) as reader:
        with open(pipe, "w") as file, JsonLines(file) as output:
            for label in ("fist", "fist", None):
                output(decision(label))
        assert [json.loads(line)["label"] for line in reader] == ["fist", None]


@posix
def test_a_pipe_whose_reader_has_gone_is_an_error(time_stands_still):
    unread, pipe = os.pipe()
    output = JsonLines(file := open(pipe, "w"))  # noqa: SIM115
    output(decision("unread"))
    output(decision("waiting"))
    os.close(unread)
    assert wait_until(lambda: not output._sender.is_busy, PATIENCE)
    with pytest.raises(BrokenPipeError):
        output(decision("next"))
    output.close()
    with pytest.raises(BrokenPipeError):
        file.close()


@posix
def test_stops_do_not_pile_up_before_an_event(time_stands_still):
    unread, pipe = os.pipe()
    with open(unread), open(pipe, "w") as file, JsonLines(file) as output:
        for label in ["blink", *[None] * 15, "up"]:
            clock.sleep(0.3)
            output(decision(label, outdated=math.inf, expired=4))
        assert [read_line(unread)["label"] for _ in range(3)] == ["blink", None, "up"]


@posix
def test_a_changed_copy_of_a_decision_is_never_skipped(time_stands_still):
    unread, pipe = os.pipe()
    with open(unread) as reader:
        with open(pipe, "w") as file:
            output = JsonLines(file)
            for sample in range(20):
                output(replace(decision("fist"), label=sample))
                clock.sleep(1)
        assert [json.loads(line)["label"] for line in reader] == list(range(20))


def test_the_stop_does_not_wait_for_the_driver_to_let_go(receiver, lockstep):
    class Slow(Armband):
        def disconnect(self):
            clock.sleep(3)

    class Interrupted(UdpOutput):
        def __call__(self, decision):
            super().__call__(decision)
            raise KeyboardInterrupt

        def _send(self, decision):
            sent.append((decision.label, clock.now()))

    sent = []
    with Interrupted(*receiver.getsockname()) as output:
        LiveLoop(Slow(9), DECODER).run(output)
    (first, began), (second, ended) = sent
    assert (first, second, ended - began) == ("rest", None, 0)
    assert clock.now() >= ended + 3
