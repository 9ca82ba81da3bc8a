"""The writer under a live loop: dense events, many channels, and a disk that fails."""

import errno
import os
import sys
import tracemalloc

import numpy as np
import pyedflib
import pytest
from support import noise, python

import ranvier as rv
from ranvier._io.edf.writer import EdfWriter

X = (50 * noise(2, 1000)).round()


def writer_for(path, fs=100, n_channels=2, **options):
    names = [f"c{row}" for row in range(n_channels)]
    units, steps = [""] * n_channels, [1] * n_channels
    return EdfWriter(path, fs, names, units, steps, info={}, overwrite=False, **options)


def assert_whole(path, n_samples):
    np.testing.assert_array_equal(rv.read(path).data, X[:, :n_samples])
    with pyedflib.EdfReader(str(path)) as strict:
        assert strict.getNSamples().tolist() == [n_samples] * 2


@pytest.mark.parametrize("ending", ["edf", "bdf"])
def test_a_hundred_long_labels_a_second_reach_the_disk_with_their_second(tmp_path, ending):
    path, given = tmp_path / f"a.{ending}", []
    with writer_for(path, events_per_second=100) as writer:
        for at in range(1000):
            label = f'{at:04} 握\n"a/b"\\\té\r'.encode().ljust(60, b"x").decode()
            writer.write(X[:, at : at + 1], 0, [rv.Event(-3.0012345, label, duration=0.0123456)])
            given.append((round(at / 100 - 3.0012345, 7), label))
            if at % 100 == 99:
                assert [(e.onset, e.label) for e in rv.read(path).events] == given
    assert_whole(path, 1000)


def test_a_label_of_separators_or_of_nothing_stays_one_event(tmp_path):
    labels = ["a\x14b", "a\x15b", "a\0b", "\x14\0+1\x14b", "\x14", ""]
    with writer_for(tmp_path / "a.edf") as writer:
        writer.write(X, 0, [rv.Event(at, label) for at, label in enumerate(labels)])
    found = rv.read(tmp_path / "a.edf").events
    assert [e.label for e in found] == ["a b", "a b", "a b", "  +1 b", " ", " "]
    assert [e.onset for e in found] == [0, 1, 2, 3, 4, 5]


def test_events_and_losses_may_come_without_samples(tmp_path):
    with writer_for(tmp_path / "a.edf") as writer:
        writer.write(X[:, :200])
        writer.write(X[:, :0], 0, [rv.Event(-0.5, "late")])
        writer.write(X[:, :0], 30)
        writer.write(X[:, 200:300])
    with pytest.warns(UserWarning, match="1 gap"):
        found = rv.read(tmp_path / "a.edf")
    assert (found.events, found.gaps) == ([rv.Event(1.5, "late")], [rv.Gap(200, 0.3)])
    np.testing.assert_array_equal(found.data, X[:, :300])


@pytest.mark.parametrize(("ending", "most"), [("edf", 32_000), ("bdf", 8_000_000)])
def test_many_channels_are_exact_and_take_no_more_memory_as_they_go(tmp_path, ending, most):
    path = tmp_path / f"a.{ending}"
    x = (most / 10 * noise(70, 2000)).round()
    x[[3, 40, 69], 5] = np.inf, -1e300, np.nan
    with writer_for(path, 2000, 70) as writer:
        writer.write(x)
        tracemalloc.start()
        for _ in range(5):
            writer.write(x)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < x.nbytes
    assert writer.clipped == 2 * 6
    x[[3, 40, 69], 5] = most, -most, -most
    np.testing.assert_array_equal(rv.read(path).data, np.tile(x, 6))


FILLING = """
import resource, sys
from pathlib import Path
import numpy as np
import ranvier as rv
from ranvier._io.edf.writer import EdfWriter

x = np.load("x.npy")
recording = rv.Recording(x, 100)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
try:
    with EdfWriter(Path("a.edf"), 100, "ab", ["", ""], [1, 1], info={}, overwrite=False) as writer:
        writer.write(x[:, :950])
except OSError as error:
    print(error.errno, error.strerror)
try:
    rv.write(recording, "kept.edf", overwrite=True)
except OSError as error:
    print(error.errno, error.strerror)
"""
HEADER, RECORD = 1024, 1600  # bytes


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a limit on a file's size")
@pytest.mark.parametrize(
    ("room", "seconds"),
    [(100, 0), (HEADER + 10, 0), (HEADER + 3 * RECORD, 3), (HEADER + 10 * RECORD - 1, 9)],
    ids=["in the header", "in the first record", "between records", "on closing"],
)
def test_a_full_disk_leaves_a_whole_file_and_says_how_long_it_is(tmp_path, room, seconds):
    np.save(tmp_path / "x.npy", X)
    (tmp_path / "kept.edf").write_text("precious")
    result = python("-B", "-c", FILLING, str(room), cwd=tmp_path)
    live, whole = result.stdout.splitlines()
    assert live.startswith(f"{errno.EFBIG} cannot write a.edf: ")
    assert f" {seconds} s were saved" in live
    if seconds:
        assert_whole(tmp_path / "a.edf", 100 * seconds)
    assert whole.startswith(f"{errno.EFBIG} cannot write kept.edf: ")
    assert (tmp_path / "kept.edf").read_text() == "precious"
    left = {path.name for path in tmp_path.iterdir()} - {"x.npy", "kept.edf"}
    assert left == ({"a.edf"} if seconds else set())


def fail_one_flush(monkeypatch, number):
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) == number:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def test_a_failed_flush_ends_the_file_at_the_second_before(tmp_path, monkeypatch):
    fail_one_flush(monkeypatch, 5)
    with writer_for(tmp_path / "a.bdf") as writer:
        for _ in range(2):
            with pytest.raises(OSError, match=r"a\.bdf: No space.* first 4 s were saved") as caught:
                writer.write(X)
            assert caught.value.errno == errno.ENOSPC
    assert_whole(tmp_path / "a.bdf", 400)


def test_a_failed_flush_on_closing_claims_only_what_was_flushed(tmp_path, monkeypatch):
    fail_one_flush(monkeypatch, 3)
    writer = writer_for(tmp_path / "a.bdf")
    writer.write(X[:, :250])
    with pytest.raises(OSError, match=r"a\.bdf: No space.* first 2 s were saved"):
        writer.close()
    np.testing.assert_array_equal(rv.read(tmp_path / "a.bdf").data[:, :200], X[:, :200])


def test_a_file_that_appears_meanwhile_is_left_alone(tmp_path):
    writer = writer_for(tmp_path / "a.edf")
    (tmp_path / "a.edf").write_text("precious")
    with pytest.raises(FileExistsError, match="0 s were saved"), writer:
        writer.write(X)
    assert (tmp_path / "a.edf").read_text() == "precious"
