import math
import sys

import numpy as np
import pytest
from support import noise
from support.sources import collect, joined

import ranvier as rv
from ranvier.devices._clock import SampleClock


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("muse", "unknown source 'muse'; choose from 'simulate'"),
        ("replay", "say which: replay:FILE"),
        ("simulate:ecg", "'gestures', 'eyes', 'eeg'"),
        ("simulate,pace=2", "unknown simulate option 'pace'; choose from 'speed'"),
        ("simulate,speed=fast", "speed must be a number"),
        ("simulate,speed=0", "speed must be positive"),
        ("myo,imu=maybe", "imu must be true or false"),
        ("thinkgear:port,headset=xyz", "hexadecimal"),
    ],
)
def test_bad_names_are_named(name, cause):
    with pytest.raises(ValueError, match=cause):
        rv.devices.source(name)


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(ImportError, match=r"ranvier\[thinkgear\]"):
        rv.devices.source("thinkgear:port").open()


@pytest.mark.parametrize("speed", ["inf", "100"])
def test_replay_gives_samples_events_and_gaps(tmp_path, speed):
    x, events = (100 * noise(2, 700)).round(), [rv.Event(0.5, "a", duration=1), rv.Event(4.0, "b")]
    rv.write(rv.Recording(x, 100, events=events, gaps=[rv.Gap(250, 0.3)]), tmp_path / "a,b.edf")
    source = rv.devices.source(f"replay:{tmp_path}/a,b.edf,speed={speed}")
    with pytest.raises(ValueError, match="not open"):
        source.read()
    with pytest.warns(UserWarning, match="gap"):
        source.open()
    with source:
        blocks = collect(source, 730)
        with pytest.raises(EOFError):
            source.read()
    np.testing.assert_array_equal(joined(blocks), np.insert(x, [250] * 30, np.nan, axis=1))
    starts = np.cumsum([0] + [block.data.shape[1] for block in blocks]) / 100
    found = [
        (round(at + e.onset, 6), e.label)
        for at, b in zip(starts, blocks, strict=False)
        for e in b.events
    ]
    assert found == [(0.5, "a"), (4.0, "b")]


@pytest.mark.parametrize("kind", ["gestures", "eyes", "eeg"])
def test_the_simulator_acts_unprompted_and_is_seeded(kind):
    runs = []
    for seed in (0, 0, 1):
        with rv.devices.source(f"simulate:{kind}", speed=math.inf, seed=seed) as source:
            runs.append(collect(source, 12 * source.fs))
    assert len({event.label for block in runs[0] for event in block.events}) == 3
    assert [np.array_equal(joined(runs[0]), joined(run)) for run in runs[1:]] == [True, False]


@pytest.mark.parametrize("true_rate", [198, 200, 202])
def test_the_clock_sees_through_jitter_and_drift(true_rate):
    clock, rng = SampleClock(200), np.random.default_rng(0)
    taken = 1000 + np.arange(1, 12001).reshape(-1, 2) / true_rate
    arrivals = np.maximum.accumulate(taken[:, 1] + rng.exponential(0.03, 6000))
    stamps = np.array([clock.stamp(np.zeros(2, int), arrival) for arrival in arrivals])
    assert np.abs(stamps - taken)[200:].max() < 0.025
    assert clock.unexplained(200, arrivals[-1] + 1) == 0  # held back, not lost
    assert clock.unexplained(2, arrivals[-1] + 1) == 198
