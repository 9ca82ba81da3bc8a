"""Recording while decoding, and events from the user's own program. Time is simulated."""

import os
import time

import numpy as np
import pytest
from support.armband import DECODER, FS, SIGNAL, Armband, Fault
from support.sources import Scripted

import ranvier as rv
from ranvier._base import clock
from ranvier.devices import Block
from ranvier.realtime import LiveLoop, record

pytestmark = pytest.mark.usefixtures("lockstep")


def events_of(path, prefix=""):
    found = rv.read(path).events
    return [(e.label, round(e.onset * FS, 3)) for e in found if e.label.startswith(prefix)]


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
def test_the_file_has_the_signal_its_events_and_each_decision(tmp_path, ending):
    steps = [SIGNAL[:, :500], Block(SIGNAL[:, 500:], None, events=[rv.Event(0.5, "cue")])]
    source, path = Scripted(steps), tmp_path / f"a{ending}"
    decisions = list(LiveLoop(source, DECODER, buffer=10, record=path))
    found = rv.read(path)
    np.testing.assert_allclose(found.data, SIGNAL, atol=0.05)
    assert events_of(path, "cue") == [("cue", 600)]
    assert events_of(path, "decision") == [
        (f"decision: {d.label}", d.sample - 1) for d in decisions
    ]
    assert [d.label for d in decisions] == DECODER.predict_windows(SIGNAL).tolist()


@pytest.mark.parametrize("speed", ["inf", "1", "10"])
def test_a_duration_is_exact(tmp_path, speed):
    given = []
    loop = LiveLoop(f"simulate,speed={speed}", DECODER, record=tmp_path / "a.bdf")
    loop.run(given.append, 3.3)
    assert rv.read(tmp_path / "a.bdf").data.shape[1] == given[-1].sample == 660
    assert len(events_of(tmp_path / "a.bdf", "decision")) == len(given) == 43


@pytest.mark.filterwarnings("ignore:.*(skipped|dropped)")
def test_a_stalled_consumer_costs_no_signal_and_a_kill_would_cost_under_two_seconds(tmp_path):
    loop, path = LiveLoop(Armband(21), DECODER, record=tmp_path / "a.edf"), tmp_path / "a.edf"
    for decision in loop:
        if decision.sample == 300:
            clock.sleep(15)
            assert rv.read(path).duration > loop.source.elapsed - 2
            assert len(events_of(path, "decision")) == 19
    assert loop.report.dropped > 0
    np.testing.assert_array_equal(rv.read(path).data, np.tile(SIGNAL, 3))


@pytest.mark.filterwarnings("ignore:.*(skipped|reconnect|gap)")
def test_decisions_keep_their_place_after_a_long_outage(tmp_path):
    source = Armband(30, [Fault("unplug", 2, 22)])
    decisions = list(LiveLoop(source, DECODER, record=tmp_path / "a.edf"))
    found = rv.read(tmp_path / "a.edf")
    assert [gap.duration for gap in found.gaps] == [(~source.delivered).sum() / FS]
    last = round((decisions[-1].timestamp - source.started) * FS) - 1
    assert events_of(tmp_path / "a.edf")[-1][1] == source.delivered[:last].sum()
    assert len(events_of(tmp_path / "a.edf", "no decision")) > 60


def test_a_full_disk_ends_the_recording_and_not_the_decoding(tmp_path, monkeypatch):
    source, given, sync = Armband(7), [], os.fsync

    def fsync(descriptor):
        if source.elapsed > 3.5:
            raise OSError(28, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    with (
        pytest.warns(UserWarning, match="but not the decoding.*No space"),
        pytest.raises(OSError, match=r"a\.edf: No space.*first 3 s were saved"),
    ):
        LiveLoop(source, DECODER, record=tmp_path / "a.edf").run(given.append)
    assert [d.label for d in given] == DECODER.predict_windows(SIGNAL).tolist()
    np.testing.assert_array_equal(rv.read(tmp_path / "a.edf").data, SIGNAL[:, :600])


def test_a_slow_disk_holds_up_no_decision(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: clock.sleep(3))
    loop = LiveLoop(Armband(7), DECODER, record=tmp_path / "a.edf")
    assert max(d.latency for d in loop) < 1e-3
    np.testing.assert_array_equal(rv.read(tmp_path / "a.edf").data, SIGNAL)


def test_a_fast_source_waits_for_the_disk_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(rv.realtime._storing, "MOST_WAITING_VALUES", 8 * 1000)
    source, leads = rv.devices.source("simulate,speed=8"), []

    def fsync(descriptor):
        leads.append(source._position - len(leads) * FS)
        clock.sleep(1)

    monkeypatch.setattr(os, "fsync", fsync)
    report = record(source, tmp_path / "a.bdf", duration=60)
    assert (report.samples, report.dropped) == (60 * FS, 0)
    assert 1000 < max(leads) <= 1000 + 3 * FS


def test_no_file_is_replaced_unasked_or_while_it_is_replayed(tmp_path):
    path = tmp_path / "a.bdf"
    rv.write(rv.Recording(SIGNAL, FS), path)
    before = path.read_bytes()
    (tmp_path / "link.bdf").symlink_to(path)
    with pytest.raises(FileExistsError):
        LiveLoop("simulate", DECODER, record=path)
    with pytest.raises(ValueError, match="being replayed"):
        LiveLoop(f"replay:{path}", DECODER, record=tmp_path / "link.bdf", overwrite=True)
    with pytest.raises(ValueError, match="being replayed"):
        record(f"replay:{path}", path, overwrite=True)
    with pytest.raises(ValueError, match="128 Hz"):
        list(LiveLoop("simulate:eyes", DECODER, record=path, overwrite=True))
    assert path.read_bytes() == before


def test_marks_land_on_their_samples_whenever_they_are_made(tmp_path):
    loop = LiveLoop(Armband(7), DECODER, record=tmp_path / "a.edf")
    for decision in loop:
        if decision.sample == 300:
            loop.mark("mark ahead", decision.timestamp + 1)
            loop.mark('mark "now"/\n', duration=0.5)
            loop.mark("mark past", decision.timestamp - 1)
        if decision.sample == 900:
            clock.sleep(0.01)
            loop.mark("mark last")
            break
    expected = [("mark past", 99), ('mark "now"/\n', 299), ("mark ahead", 499), ("mark last", 901)]
    assert events_of(tmp_path / "a.edf", "mark") == expected


def test_a_mark_made_after_the_source_has_ended_is_kept_if_the_signal_has_it(tmp_path):
    loop = LiveLoop(Scripted([SIGNAL]), DECODER, record=tmp_path / "a.edf")

    def mark(decision):
        if decision.sample == 1395:
            clock.sleep(0.1)
            loop.mark("mark within", 1.0)
            loop.mark("mark after", 9.0)

    with pytest.warns(UserWarning, match="signal ended before 1 of the marks"):
        loop.run(mark)
    assert events_of(tmp_path / "a.edf", "mark") == [("mark within", 200)]


def test_a_source_is_marked_for_a_plain_recording_too(tmp_path):
    steps = [SIGNAL[:, :400], lambda source: source.mark(7, 1.5), SIGNAL[:, 400:]]
    record(Scripted(steps), tmp_path / "a.edf")
    assert events_of(tmp_path / "a.edf") == [("7", 300)]


def test_more_events_than_the_file_has_room_for_are_warned_of_and_kept(tmp_path):
    events = [rv.Event(at / FS, f"sample {at}") for at in range(FS)]
    source = Scripted([Block(x, None, events=events) for x in np.hsplit(SIGNAL, 7)])
    with pytest.warns(UserWarning, match="faster than the file has room"):
        record(source, tmp_path / "a.edf")
    assert [at for _, at in events_of(tmp_path / "a.edf")] == list(range(7 * FS))


def test_marks_that_cannot_be_placed_are_refused():
    source = rv.devices.source("simulate")
    with pytest.raises(ValueError, match="perf_counter"):
        source.mark("go", time.time())
    with pytest.raises(ValueError, match="negative"):
        source.mark("go", duration=-1)
    with pytest.raises(ValueError, match="has neither"):
        LiveLoop(source, DECODER, markers="lsl")
    with pytest.raises(ValueError, match="need a source with a pace"):
        record("simulate,speed=inf", "a.edf", markers="lsl")
    with pytest.raises(TypeError, match="markers must be"):
        record("simulate", "a.edf", markers=True)
