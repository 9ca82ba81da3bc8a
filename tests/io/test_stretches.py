"""Parts of a file: start= and stop=, and how `info` and `replay:` take a long one."""

import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from support.edf import write_edf

import ranvier as rv
from ranvier import _io
from ranvier._data.events import Gap
from ranvier._io.edf import reader, records
from ranvier.cli import _info, main
from ranvier.devices import _replay

pytestmark = pytest.mark.filterwarnings("ignore:.*signal is missing")

SIGNAL = np.random.default_rng(0).integers(-900, 900, (2, 1000))


@pytest.fixture(params=["a.edf", "a.bdf"])
def broken(request, tmp_path):
    """It pauses for 5 s after 4 s, its samples 650 to 700 are filled in, and a code spans 2 s."""
    notes = [f"+{second + 5 * (second >= 4)}\x14\x14" for second in range(10)]
    notes[0] += "\0+13\x151\x14early note\x14"
    notes[9] += "\0+1\x14late note\x14\0+11.5\x150.5\x14BAD_ACQ_SKIP\x14\0+20\x14beyond\x14"
    status = np.full(1000, -256)
    status[150:350] += 7
    signals = {"C3": SIGNAL[0], "Status": status, "C4": SIGNAL[1]}
    return write_edf(tmp_path / request.param, signals, 10, notes=notes, kind="EDF+D")


@pytest.fixture(params=[0, 2**30], ids=["seeking", "whole records"])
def small_blocks(request, monkeypatch):
    monkeypatch.setattr(records, "_BYTES_A_SEEK", request.param)
    monkeypatch.setattr(records, "_BLOCK_SAMPLES", 130)


def marks(events, offset=0):
    return [(round(event.onset + offset, 6), event.label, event.duration) for event in events]


def test_a_stretch_equals_a_cut_of_the_whole(broken, small_blocks):
    data = np.delete(SIGNAL, slice(650, 700), axis=1)
    events = [(1, "late note", 0), (1.5, "7", 2), (7.5, "early note", 1), (14.5, "beyond", 0)]
    gaps = [Gap(400, 5), Gap(650, 0.5)]
    for start, stop in [(0, 99), (0, 1), (1, 1.51), (2, 4), (4, 6.5), (3.33, 7.77), (6.5, 99)]:
        part = rv.read(broken, start=start, stop=stop)
        first, end = round(100 * start), round(100 * stop)
        assert np.array_equal(part.data, data[:, first:end])
        assert marks(part.events, start) == [e for e in events if start <= e[0] < stop]
        assert part.gaps == [
            Gap(gap.sample - first, gap.duration) for gap in gaps if first < gap.sample < end
        ]


def test_other_formats_are_cut(tmp_path):
    np.save(path := tmp_path / "a.npy", np.vstack([SIGNAL, np.arange(1000) // 300]))
    part = rv.read(path, fs=100, label_column=-1, start=2.5, stop=7)
    assert np.array_equal(part.data, SIGNAL[:, 250:700])
    assert marks(part.events) == [(0.5, "1", 3), (3.5, "2", 3)]


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"start": -1}, ValueError, "must not be negative"),
        ({"start": 2, "stop": 2}, ValueError, "stop must be after start"),
        ({"stop": float("nan")}, ValueError, "must be finite"),
        ({"start": "1"}, TypeError, "must be a number"),
        ({"start": 10}, ValueError, "it lasts 10 s"),
        ({"start": 1, "stop": 1.001}, ValueError, "no sample at 100 Hz"),
        ({"units": 1e-6}, TypeError, "one unit as text"),
        ({"units": " "}, ValueError, "units is empty"),
    ],
)
def test_bad_arguments(tmp_path, options, error, cause):
    with pytest.raises(error, match=cause):
        rv.read(write_edf(tmp_path / "a.edf", {"C3": SIGNAL[0]}, 10), **options)


def test_a_file_past_the_limit_gives_a_stretch_in_little_memory(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": SIGNAL[0], "C4": SIGNAL[1]}, 1)
    record = path.read_bytes()[768:]
    with path.open("r+b") as file:
        file.seek(236)
        file.write(b"600000  ")
        file.seek(768 + 599_999 * len(record))  # which leaves a hole that takes no room
        file.write(record)
    with pytest.raises(ValueError, match=r"the limit is .* start= and stop="):
        rv.read(path)
    tracemalloc.start()
    try:
        assert np.array_equal(rv.read(path, start=599_999).data, SIGNAL)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_a_counter_is_followed_from_piece_to_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "_COUNTS_AT_ONCE", 500)
    at = np.arange(1000)
    counter = (at + 3 * (at >= 500) + 2 * (at >= 800)) % 128
    signals = {"COUNTER": counter, "INTERPOLATED": at // 10 == 60, "AF3": SIGNAL[0]}
    recording = rv.read(write_edf(tmp_path / "a.edf", signals, 10))
    assert recording.gaps == [Gap(500, 0.03), Gap(600, 0.1), Gap(790, 0.02)]


def in_parts(monkeypatch, n_values):
    monkeypatch.setattr(_io, "_MOST_AT_ONCE", 0)
    monkeypatch.setattr(_replay, "_VALUES_AT_ONCE", n_values)
    monkeypatch.setattr(_info, "_VALUES_AT_ONCE", n_values)


@pytest.mark.parametrize("n_values", [100, 154])
def test_a_replay_in_parts(broken, monkeypatch, n_values):
    whole = rv.read(broken)
    in_parts(monkeypatch, n_values)
    blocks, events, losses = [], [], {}
    with rv.devices.source(f"replay:{broken},speed=inf") as source, suppress(EOFError):
        while True:
            block = source.read()
            position = sum(data.shape[1] for data in blocks)
            events += marks(block.events, position / 100)
            losses |= {position: block.lost} if block.lost else {}
            blocks.append(block.data)
    assert max(data.size for data in blocks) == n_values
    assert np.array_equal(np.hstack(blocks), whole.data)
    assert (events, losses) == (marks(whole.events), {400: 500, 650: 50})


def test_info_in_parts_says_the_same(tmp_path, monkeypatch, capsys):
    time = np.arange(6000) / 200
    noise = np.random.default_rng(0).normal(0, 30, 6000)
    signals = {
        "drifting": noise + 100 * time,
        "humming": noise / 30 + 900 * np.sin(2 * np.pi * 50 * time + 1),
        "flat": 0 * time,
        "railed": noise.clip(-20, 20),
        "Status": 5 * (time % 7 > 6),
    }
    path = write_edf(tmp_path / "a.edf", signals, 30)
    assert main(["info", str(path)]) == 0
    whole = capsys.readouterr().out
    assert "Mains hum at 50 Hz" in whole
    in_parts(monkeypatch, 4400)
    assert main(["info", str(path)]) == 0
    assert capsys.readouterr().out == whole
