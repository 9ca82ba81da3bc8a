import io
import itertools
import json
import math
import threading

import numpy as np
import pytest
from support.sources import Scripted

import ranvier as rv
from ranvier._base import clock
from ranvier.devices import Block
from ranvier.realtime import JsonLines, LiveLoop

TRIALS, LABELS = rv.simulate.gestures(2, duration=1)
DECODER = rv.decoders.GestureDecoder(200).fit(TRIALS, LABELS)
SIGNAL = np.hstack(rv.simulate.gestures(1, duration=1, seed=1)[0])
BLOCKS = np.hsplit(SIGNAL, 70)
OFFLINE = DECODER.predict_windows(SIGNAL).tolist()


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert "ranvier-acquisition" not in [thread.name for thread in threading.enumerate()]


@pytest.fixture(autouse=True)
def time_passes_only_in_waits(stepped_clock):
    stepped_clock(1)


def assert_flagged(decisions, start, stop):
    """Just the windows that touch samples [start, stop) are held, and have no label."""
    assert [(d.held, d.label is None) for d in decisions] == [
        (start < d.sample < stop + 30,) * 2 for d in decisions
    ]
    assert any(d.held for d in decisions)


def test_decisions_are_the_offline_ones_and_are_timed(monkeypatch):
    readings = itertools.count()
    monkeypatch.setattr(clock, "now", lambda: next(readings) * 1e-6)
    source = Scripted(BLOCKS)
    loop = LiveLoop(source, DECODER, overflow="wait", buffer=0.2, deadline=1e-9)
    decisions, report = list(loop), loop.report
    assert [d.label for d in decisions] == OFFLINE
    assert [d.timestamp for d in decisions] == [(d.sample - 1) / 200 for d in decisions]
    assert (report.samples, report.lost, report.dropped) == (1400, 0, 0)
    assert report.decisions == report.missed_deadlines == len(OFFLINE)
    assert 0 < report.latency["p50"] <= report.latency["max"] == max(d.latency for d in decisions)
    assert source.log == ["open", "close"]
    with pytest.raises(RuntimeError, match="runs once"):
        list(loop)


def test_json_lines_for_a_duration():
    out = io.StringIO()
    LiveLoop(Scripted(BLOCKS), DECODER, buffer=10, vote=1).run(JsonLines(out), duration=1.5)
    lines = [json.loads(line) for line in out.getvalue().splitlines()]
    assert [line["label"] for line in lines] == OFFLINE[:19]
    assert list(lines[0]) == [
        "label",
        "confidence",
        "speed",
        "sample",
        "held",
        "timestamp",
        "latency",
    ]


def test_no_window_spans_a_loss_unflagged():
    steps = [*BLOCKS[:10], Block(BLOCKS[12], None, lost=40), *BLOCKS[13:]]
    loop = LiveLoop(Scripted(steps), DECODER, buffer=10)
    with pytest.warns(UserWarning, match="losing samples"):
        assert_flagged(list(loop), 200, 240)
    assert (loop.report.lost, loop.report.decisions) == (40, len(OFFLINE))


def stalled(overflow):
    """A loop whose reader stalls after its first decision, until the source has ended."""
    first = threading.Event()
    source = Scripted([*BLOCKS[:2], lambda _: first.wait(30), *BLOCKS[2:]])
    loop, decisions = LiveLoop(source, DECODER, buffer=1, overflow=overflow), []

    def stall(decision):
        decisions.append(decision)
        first.set()
        loop._acquisition._thread.join(30)

    return loop, stall, decisions


def test_a_stalled_reader_loses_the_oldest():
    loop, stall, decisions = stalled(None)
    with pytest.warns(UserWarning, match="fell over 1 s behind"):
        loop.run(stall)
    assert_flagged(decisions, 40, 1200)
    assert (loop.report.samples, loop.report.dropped, loop.report.lost) == (240, 1160, 0)
    assert [d.label for d in decisions[-8:]] == OFFLINE[-8:]


def test_or_gets_an_error_after_what_was_kept():
    loop, stall, decisions = stalled("raise")
    with pytest.raises(BufferError, match="fell over 1 s behind"):
        loop.run(stall)
    assert [d.label for d in decisions] == [*OFFLINE[:15], None]


def test_an_unplugged_device_is_reopened():
    def away(source):
        source.position += 100

    source = Scripted(
        [*BLOCKS[:10], ConnectionError("unplugged"), away, *BLOCKS[15:]], failures_to_reopen=2
    )
    loop = LiveLoop(source, DECODER, buffer=10, max_age=math.inf)
    with pytest.warns(UserWarning, match="reconnect") as caught:
        assert_flagged(list(loop), 200, 300)
    assert [str(w.message) for w in caught] == [
        "unplugged; trying to reconnect",
        "cannot reconnect yet: no such port",
        "reconnected, having lost 0.5 s",
    ]
    assert (loop.report.reconnections, loop.report.lost, source.log) == (
        1,
        100,
        ["open", "close"] * 4,
    )


@pytest.mark.filterwarnings("ignore:.*reconnect")
def test_a_device_that_stays_away_falls_silent_or_changes():
    def change(source):
        source.facts = (250, *source.facts[1:])

    for source, options, cause in [
        (
            Scripted([*BLOCKS[:2], OSError("unplugged")], failures_to_reopen=99),
            {"reconnect": 0.2},
            "unplugged, and did not come back in 0.2 s: no such port",
        ),
        (
            Scripted([*BLOCKS[:2], *[lambda _: clock.sleep(0.01)] * 9999]),
            {"reconnect": 0, "silence": 0.1},
            "nothing for 0.1 s$",
        ),
        (Scripted([*BLOCKS[:2], change, OSError()]), {}, "another rate"),
    ]:
        decisions = []
        with pytest.raises(ConnectionError, match=cause):
            LiveLoop(source, DECODER, max_age=math.inf, **options).run(decisions.append)
        assert ([d.label for d in decisions], source.log[-1]) == ([OFFLINE[0], None], "close")


def test_every_way_out_closes_the_source():
    def interrupt(decision):
        raise KeyboardInterrupt

    loops = [LiveLoop("simulate,speed=inf", DECODER) for _ in range(4)]
    loops[0].run(interrupt)
    loops[1].run(lambda _: loops[1].stop())
    with pytest.raises(ZeroDivisionError):
        loops[2].run(lambda _: 1 / 0)
    for _ in loops[3]:
        break
    for loop in loops:
        assert loop.report.decisions == 1
        with pytest.raises(ValueError, match="not open"):
            loop.source.read()


def test_flat_and_railed_channels_are_named_once():
    x = SIGNAL.copy()
    x[2], x[5] = 7, np.clip(100 * x[5], -128, 127)
    with pytest.warns(UserWarning, match="check the electrodes") as caught:
        list(LiveLoop(Scripted(np.hsplit(x, 70)), DECODER, buffer=10))
    assert [str(w.message).partition(";")[0] for w in caught] == ["flat: ch3", "railed: ch6"]


def test_channels_are_matched_by_name_and_unit():
    names = [f"emg{i}" for i in range(8)]
    named = rv.decoders.GestureDecoder(200).fit(
        [rv.Recording(x, 200, names, units="µV") for x in TRIALS], LABELS
    )
    blocks = [np.vstack([block[::-1] / 1000, np.zeros(20)]) for block in BLOCKS]
    source = Scripted(blocks, names=[*names[::-1], "spare"], units="mV")
    assert [d.label for d in LiveLoop(source, named, buffer=10)] == OFFLINE
    numbered = rv.decoders.GestureDecoder(200).fit([rv.Recording(x, 200) for x in TRIALS], LABELS)
    assert [
        d.label for d in LiveLoop(Scripted(BLOCKS, names=names), numbered, buffer=10)
    ] == OFFLINE
    for source, decoder, cause in [
        (Scripted([], fs=128), DECODER, "128 Hz, but 200 Hz"),
        (Scripted([]), named, r"'emg7'\] are not among"),
        (Scripted([], names=["a"]), DECODER, r"takes 8 channels.*\['a'\]"),
    ]:
        with pytest.raises(ValueError, match=cause):
            list(LiveLoop(source, decoder))
        assert source.log == ["open", "close"]


def test_a_speller_takes_flashes_from_your_own_display():
    flashes, recording = (
        rv.decoders.Flashes(rv.simulate.spelling("TRAIN")),
        rv.simulate.spelling("OK", seed=1),
    )
    speller = rv.decoders.P300Speller(240).fit(flashes.epochs, flashes.is_target)

    def display(source):
        assert loop._started.wait(30)
        for event in recording.events:
            loop.flash(int(event.label.split()[1]), event.onset)

    loop = LiveLoop(
        Scripted([display, *np.array_split(recording.data, 500, axis=1)], 240),
        speller,
        overflow="wait",
    )
    expected = [
        (letter.label, letter.sample, letter.confidence)
        for letter in speller.stream().push(recording)
    ]
    assert [(d.label, d.sample, d.confidence) for d in loop] == expected


def test_replaying_real_recordings_gives_the_offline_decisions(recordings):
    first, second = (
        sorted(folder.glob("*.txt")) for folder in sorted(recordings.glob("myo_continuous/*-*"))
    )
    epochs = rv.Epochs.concatenate(
        rv.read(p, fs=200, label_column=-1).epochs(start=0.5, stop=4.0) for p in first[1:]
    )
    decoder = rv.decoders.GestureDecoder(200).fit(epochs, epochs.labels)
    for path in second:
        live = [
            d.label for d in LiveLoop(f"replay:{path},fs=200,label_column=-1,speed=inf", decoder)
        ]
        assert live == decoder.predict_windows(rv.read(path, fs=200, label_column=-1)).tolist()
        assert path.stem in live
