import struct

import numpy as np
import pytest
from scipy.io import savemat
from support import assert_close

import ranvier as rv
from ranvier._data.events import Gap
from ranvier._io.external import wfdb_records
from ranvier._io.shared.formats import is_main
from ranvier._io.shared.request import Request

COUNTS = np.random.default_rng(0).integers(-500, 500, (2, 100))


def write(folder, gain="10(5)/uV", counts=COUNTS, first="a 2 100 100", stored="a.dat 16"):
    lines = [f"{stored} {gain} 16 0 0 0 0 {name}" for name in ("left arm", "F2")]
    (folder / "a.hea").write_text("\n".join([first, *lines, "# a note\n"]), "utf-8")
    counts.T.astype("<i2").tofile(folder / "a.dat")
    return folder / "a.hea"


def mark(kind, step, note=b""):
    text = bytes([len(note), 0xFC]) + note + bytes(len(note) % 2) if note else b""
    return struct.pack("<H", kind << 10 | step) + text


@pytest.mark.parametrize(
    ("unit", "gain"), [("/uV", 1), ("/µV", 1), ("/mV", 1e3), ("/mv", 1e3), ("", 1e3)]
)
def test_units(tmp_path, unit, gain):
    recording = wfdb_records.read(Request(path := write(tmp_path, f"10(5){unit}")))
    assert (recording.fs, recording.channel_names) == (100, ["left arm", "F2"])
    assert_close(recording.data, (COUNTS - 5) / 10 * gain)
    assert_close(wfdb_records.read(Request(path, units="V")).data, (COUNTS - 5) / 10)


def test_annotations_and_invalid_samples(tmp_path):
    counts = COUNTS.copy()
    counts[:, 30:40] = -32768
    write(tmp_path, counts=counts)
    (tmp_path / "a.atr").write_bytes(mark(1, 10) + mark(22, 50, b"fist") + bytes(2))
    with pytest.warns(UserWarning, match="1 gap"):
        recording = rv.read(tmp_path / "a.dat", channels=["F2", "left arm"])
    assert recording.events == [rv.Event(0.1, "N"), rv.Event(0.5, "fist")]
    assert recording.gaps == [Gap(30, 0.1)]
    assert_close(recording.data[:, :30], (COUNTS[::-1, :30] - 5) / 10)
    assert [path.name for path in tmp_path.iterdir() if is_main(path)] == ["a.hea"]


def test_a_note_that_wfdb_would_never_return_from(tmp_path):
    (tmp_path / "a.cue").write_bytes(mark(22, 0, b"## mine") + bytes(2))
    with pytest.warns(UserWarning, match=r"left out the annotations in a\.cue"):
        assert rv.read(write(tmp_path)).events == []


def test_samples_in_a_matlab_file(tmp_path):
    write(tmp_path, stored="a.mat 16+24")
    savemat(tmp_path / "a.mat", {"val": COUNTS.astype("<i2")}, format="4")
    assert_close(rv.read(tmp_path / "a.mat").data, (COUNTS - 5) / 10)


def test_signals_at_two_rates(tmp_path):
    path = write(tmp_path, first="a 2 100 50")
    path.write_text(path.read_text().replace("a.dat 16", "a.dat 16x3", 1))
    with pytest.warns(UserWarning, match=r"left out \['F2'\]"):
        fast = rv.read(path)
    assert (fast.fs, fast.data.shape, rv.read(path, channels="F2").fs) == (300, (1, 150), 100)


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ("a 2 100 9000000000", "limit"),
        ("a 2 100 90000000", "cut off"),
        ("a 2 1e3 100", "plain number"),
        ("a/2 2 100 100", "segments"),
    ],
)
def test_refusals(tmp_path, first, cause):
    with pytest.raises(ValueError, match=cause):
        rv.read(write(tmp_path, first=first))


def test_a_path_that_could_be_taken_for_an_address_never_reaches_wfdb(tmp_path):
    (folder := tmp_path / "a::memory").mkdir()
    with pytest.raises(ValueError, match="local file"):
        rv.read(write(folder))


def test_damage(tmp_path, damage):
    damage(write(tmp_path), 0.3)
