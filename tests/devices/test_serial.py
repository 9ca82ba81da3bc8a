import os
import threading
import tracemalloc
from contextlib import suppress
from itertools import chain, count, cycle, repeat
from types import SimpleNamespace

import numpy as np
import pytest
from support import noise
from support.sources import collect, joined

import ranvier as rv
from ranvier._base import clock
from ranvier.cli import main

serial = pytest.importorskip("serial")

X = (512 + 60 * noise(2, 600)).round()
ESP32 = b"ets Jun  8 2016 00:22:57\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\nconfigsip: 0\r\n"
GARBAGE = bytes([0x80, 0xF8, 0, 0x78, 0xFE, 0x0A, 0x98, 0xE6, 0x1E, 0x86])


def printed(form="{0:g},{1:g}\r\n", x=X):
    """``form`` may also have {n}, and {ms} and {us} at 500 Hz."""
    times = ({"n": n, "ms": 1500 + 2 * n, "us": 9000 + 2000 * n + 4 * (n % 3)} for n in count())
    return [form.format(*sample, **own).encode() for sample, own in zip(x.T, times, strict=False)]


class Board:
    """Stands in for a port, on which each piece takes ``seconds`` to come. Then it is silent."""

    def __init__(self, pieces, seconds):
        self.pieces, self.seconds, self.waiting = iter(pieces), seconds, b""

    @property
    def in_waiting(self):
        return len(self.waiting)

    def read(self, n):
        if not self.waiting:
            self.waiting = next(self.pieces, b"")
            clock.sleep(self.seconds if self.waiting else 0.02)
        data, self.waiting = self.waiting[:n], self.waiting[n:]
        return data

    def close(self):
        pass


@pytest.fixture
def board(monkeypatch, stepped_clock):
    """Gives the source for a board that sends each list of pieces on one opening."""
    stepped_clock(1)

    def make(*openings, options=",fs=500", seconds=0.002):
        ports = (Board(pieces, seconds) for pieces in openings)
        monkeypatch.setattr(serial, "Serial", lambda *arguments, **keywords: next(ports))
        return rv.devices.source(f"serial:COM3{options}")

    return make


def read_all(source):
    blocks = []
    with source:
        while (block := source.read(0.2)).data.size:
            blocks.append(block)
    return blocks


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n", "\n\n"])
@pytest.mark.parametrize(
    ("form", "names"),
    [
        *((f"{{0:g}}{mark}{{1:g}}", "ch1 ch2") for mark in [",", "\t", " ", ";", ", ", " \t"]),
        ("  {0:+.2f},{1:e},", "ch1 ch2"),
        ("{0:g},00;{1:g},0", "ch1 ch2"),
        ("({0:g}, {1:g})", "ch1 ch2"),
        ("raw:{0:g},env:{1:g}", "raw env"),
        ("raw: {0:g}\tenv: {1:g}", "raw env"),
        ("A0:{0:g} A1:{1:g} ", "A0 A1"),
        ("Sensor 1 = {0:g}, Stärke = {1:g}", "Sensor_1 Stärke"),
        ('{{"a": {0:g}, "b": {1:g}}}', "a b"),
        ("{0:g},env:{1:g}", "ch1 env"),
        ("millis:{ms},a:{0:g},b:{1:g},gyro_x:3,battery:90", "a b"),
        ("sample:{n},index:{0:g},t:{1:g}", "index t"),
        ("{n},{0:g},{1:g}", "ch1 ch2"),
        ("{ms},{0:g},{1:g}", "ch1 ch2"),
        ("{n} {us} {0:g} {1:g}", "ch1 ch2"),
    ],
)
def test_each_way_of_printing_gives_the_same_signal(board, form, names, end):
    source = board([b"2\n", *printed(form + end)])
    np.testing.assert_array_equal(joined(read_all(source)), X)
    assert [name.replace(" ", "_") for name in source.channel_names] == names.split()


@pytest.mark.parametrize("size", [1, 7, 10**6])
@pytest.mark.parametrize(
    ("start", "names"),
    [
        (b"12,498\r\n", "ch1 ch2"),  # the end of 512,498
        (b"\n", "ch1 ch2"),  # the end of a CR LF
        (GARBAGE * 30 + ESP32 + b"Sample rate: 500\n3\n2\n1\nHello, world\n", "ch1 ch2"),
        (b"Pins\n14,15\nSetup done.\n", "ch1 ch2"),
        (b"flexor,extensor\r\n", "flexor extensor"),
        (ESP32 + b'# "flexor", "extensor"\nReady\n', "flexor extensor"),
    ],
)
def test_whatever_comes_before_the_samples_is_not_signal(board, start, names, size):
    text = start + b"".join(printed())
    pieces = [text[at : at + size] for at in range(0, len(text), size)]
    source = board(pieces, seconds=0.0002 * min(size, 7))
    np.testing.assert_array_equal(joined(read_all(source)), X)
    assert source.channel_names == names.split()


@pytest.mark.parametrize(
    ("header", "form", "names"),
    [
        ("emg", "{0:g}", ["emg"]),
        ("Ready", "{0:g}", ["ch1"]),
        ("MyoWare muscle sensor", "{0:g}", ["ch1"]),
        ("sample", "{0:g}", ["sample"]),
        ("Time (ms)\tEMG 1", "{ms}\t{0:g}", ["EMG 1"]),
        ("ms,flexor carpi radialis,battery ok", "{ms},{0:g},1", ["flexor carpi radialis"]),
        ("micros raw", "{us} {0:g}", ["raw"]),
    ],
)
def test_a_header_names_the_columns_and_a_greeting_does_not(board, header, form, names):
    source = board([f"{header}\n".encode(), *printed(form + "\n")])
    np.testing.assert_array_equal(joined(read_all(source)), X[:1])
    assert source.channel_names == names


def test_a_first_channel_that_rises_like_a_clock_at_first_is_kept(board):
    x = np.array([(160 * np.sin(np.arange(600) / 80)).round(), X[1]])
    np.testing.assert_array_equal(joined(read_all(board([b"\xff\n", *printed(x=x)]))), x)


def test_names_may_change_order_and_be_joined_by_others(board):
    lines = printed("a:{0:g},b:{1:g}\n")
    lines[1::3] = printed("b:{1:g},a:{0:g}\n")[1::3]
    lines[100] = b"beat:1," + lines[100]
    lines[200] += b"voltage:3.9\n# a comment\n"
    np.testing.assert_array_equal(joined(read_all(board(lines))), X)


@pytest.mark.parametrize(
    ("form", "damage"),
    [
        (
            "{0:g},{1:g}\n",
            b"512|1,2,3|5\xff2,498|5,4\x008|1.2.3,4|1_0,2|,|oops|1,2-3|" + b"9" * 10**5,
        ),
        ("raw:{0:g},env:{1:g}\n", b"raw:512|aw:5|raw:,env:1|raw:1,raw:2,env:3|raw:1,env:2,3|1,2"),
    ],
    ids=["plain", "named"],
)
def test_a_damaged_line_is_one_lost_sample(board, form, damage):
    lines, expected = printed(form), X.copy()
    for at, line in zip(chain([5, 100, 101], count(200, 30)), damage.split(b"|"), strict=False):
        lines[at], expected[:, at] = line + b"\n", np.nan
    blocks = read_all(board([b"go\n", *lines]))
    np.testing.assert_array_equal(joined(blocks), expected)
    assert sum(block.lost for block in blocks) == damage.count(b"|") + 1


def test_what_is_no_number_spoils_only_its_own_channel(board):
    lines, expected = printed(), X.copy()
    for at, word in zip(count(3, 40), ["ovf", "nan", "-inf", "-ovf", "NaN", "1e999"], strict=False):
        lines[at], expected[0, at] = f"{word},{X[1, at]:g}\n".encode(), np.nan
    np.testing.assert_array_equal(joined(read_all(board([b"go\n", *lines]))), expected)


@pytest.mark.parametrize(("column", "n_absent"), [("count:{n}", 1), ("millis:{ms}", 40)])
def test_a_counter_or_a_time_shows_absent_lines_but_its_own_faults_are_no_loss(
    board, column, n_absent
):
    form = column + ",a:{0:g},b:{1:g}\n"
    lines, expected = printed(form), X.copy()
    lines[300] = printed(form.replace("{n}", "30").replace("{ms}", "2000"))[300]
    lines[350] = printed(form.replace("{n}", "35000").replace("{ms}", "220000"))[350]
    lines[500:] = printed(form, X[:, 500:])  # it wraps
    del lines[100 : 100 + n_absent]
    expected[:, 100 : 100 + n_absent] = np.nan
    np.testing.assert_array_equal(joined(read_all(board(lines))), expected)


@pytest.mark.parametrize("is_made_up", [False, True])
def test_a_silence_is_a_loss_unless_its_lines_come_after_it(board, is_made_up):
    def pieces(lines):
        yield from [b"2\n", *lines[:300]]
        clock.sleep(0.5)
        if is_made_up:
            yield b"".join(lines[300:550])
        yield from lines[550:]

    lines = printed() * 3
    blocks = []
    with board(pieces(lines)) as source:
        while (block := source.read(2)).data.size:
            blocks.append(block)
    expected = np.tile(X, 3)
    if not is_made_up:
        expected[:, 300:550] = np.nan
    np.testing.assert_array_equal(joined(blocks), expected)


def test_a_marker_column_gives_events(board):
    codes = np.zeros(600)
    codes[[10, 11, 12, 400]] = 3, 3, 7, 3
    source = board(printed("emg:{0:g},marker:{1:g}\n", np.array([X[0], codes])))
    events, position = [], 0
    for block in read_all(source):
        events += [(position + round(500 * event.onset), event.label) for event in block.events]
        position += block.data.shape[1]
    assert (source.channel_names, events) == (["emg"], [(10, "3"), (12, "7"), (400, "3")])


def test_channels_are_chosen_and_only_whole_numbers_have_a_resolution(board):
    lines = printed("max:1023,raw:{0:g},env:{1:.2f}\n")
    source = board(lines, options=",fs=500,channels=env+raw")
    np.testing.assert_array_equal(joined(read_all(source)), X[::-1])
    assert source.resolutions == [None, 1]


def test_reopening_keeps_the_names_and_their_order(board):
    source = board([b"a,b\n", *printed()], [b"2\n", *printed()], [b"c,d\n", *printed()])
    for names in ("ab", "ab", "cd"):
        np.testing.assert_array_equal(joined(read_all(source)), X)
        assert source.channel_names == list(names)
    source = board(printed("a:{0:g},b:{1:g}\n"), printed("b:{1:g},a:{0:g}\n"))
    for _ in range(2):
        np.testing.assert_array_equal(joined(read_all(source)), X)


@pytest.mark.parametrize(
    ("pieces", "cause"),
    [
        ([], "sent nothing in 6 s"),
        ([GARBAGE], "not text at baud=115200"),
        ([b"\0\0\x80"], "not text at baud=115200"),
        ([b"512,"], "Serial.println"),
        ([b"Voltage is 1.2 V\n"], "no steady lines of numbers in 6 s, but 'Voltage is 1.2 V'"),
        ([b"a:1\n", b"b:2\n"], "on one line"),
    ],
)
def test_a_port_without_samples_is_explained(board, pieces, cause):
    with pytest.raises(OSError, match=cause):
        board(cycle(pieces), seconds=0.02).open()


def test_a_board_that_changes_what_it_prints_is_told_of_and_then_gone(board):
    with (
        board(chain(printed(), repeat(b"1,2,3\n"))) as source,
        pytest.warns(UserWarning, match="not samples, such as '1,2,3'"),
        pytest.raises(ConnectionError, match="no longer prints"),
    ):
        collect(source, 601)


def test_memory_is_bounded_without_line_ends(board):
    endless = repeat(b"1234," * 10_000, 400)
    with board(chain(printed(), endless, [b"\n1,2\n"]), seconds=0.002) as source:
        collect(source, 599)
        tracemalloc.start()
        block = source.read(5)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert (block.lost > 0, block.data.tolist(), peak < 10**6) == (True, [[1], [2]], True)


@pytest.mark.parametrize(("n_together", "seconds", "rate"), [(1, 1 / 243, 243), (16, 0.016, 1000)])
def test_a_missing_rate_is_measured_and_asked_for(board, n_together, seconds, rate):
    pieces = chain([b"1,2\n" * 900], repeat(b"1,2\n" * n_together))  # some had piled up
    with pytest.raises(ValueError, match=f"about {rate} lines a second.*serial:COM3,fs={rate}$"):
        board(pieces, options="", seconds=seconds).open()
    with pytest.raises(ValueError, match=r"too seldom to time: serial:COM3,fs=HZ"):
        board([b"1,2\n" * 900], options="").open()


def test_info_lists_the_ports(monkeypatch, capsys):
    port = SimpleNamespace(device="COM7", description="Arduino Uno")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    assert main(["info", "serial"]) == 0
    assert "serial:COM7  serial port: Arduino Uno" in capsys.readouterr().out


@pytest.fixture
def plug(tmp_path, monkeypatch):
    """Plugs a pseudo-terminal in as tmp_path/port, which prints once opened; gives its far end."""
    tty = pytest.importorskip("tty")
    ends, opened = [], threading.Semaphore(0)

    def opening(*arguments, real=serial.Serial, **keywords):
        port = real(*arguments, **keywords)  # which discards whatever was sent before
        opened.release()
        return port

    def send(far, text):
        if opened.acquire(timeout=60):
            with open(far, "wb", closefd=False) as file:
                file.write(text)

    def plug(text):
        far, near = os.openpty()
        ends.append(near)
        tty.setraw(near)
        (tmp_path / "port").unlink(missing_ok=True)
        (tmp_path / "port").symlink_to(os.ttyname(near))
        threading.Thread(target=send, args=(far, text), daemon=True).start()
        return far

    monkeypatch.setattr(serial, "Serial", opening)
    yield plug
    for end in ends:
        with suppress(OSError):
            os.close(end)


def test_a_real_port_is_read_unplugged_and_plugged_in_again(plug, tmp_path):
    name = f"serial:{tmp_path}/port,fs=500,baud=9600,timeout=60"
    source = rv.devices.source(name)
    with pytest.raises(ConnectionError, match="ranvier info serial"):
        source.open()
    for start in (ESP32 + b"left,right\r\n", b"12,498\r\n"):
        far = plug(start + b"".join(printed()))
        with source:
            signal = np.empty((2, 0))
            while signal.shape[1] < 600:  # without the losses, for which a busy machine may pass
                signal = np.hstack([signal, *(block.data for block in collect(source, 1))])
            np.testing.assert_array_equal(signal, X)
            assert (source.fs, source.channel_names) == (500, ["left", "right"])
            with pytest.raises(ConnectionError, match="close any serial monitor or plotter"):
                rv.devices.source(name).open()
            os.close(far)
            with pytest.raises(ConnectionError, match="has gone"):
                source.read(60)
