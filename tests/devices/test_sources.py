import math
import re
import sys
import warnings
from collections import deque
from contextlib import suppress

import numpy as np
import pytest
from support import noise
from support.link import START, traffic
from support.sources import collect, joined

import ranvier as rv
from ranvier._base import clock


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


def test_hanging_up_while_connecting_is_not_the_end_of_a_file():
    class HangsUp(rv.devices.Source):
        def connect(self):
            raise EOFError

    with pytest.raises(ConnectionError, match="hung up while connecting"):
        HangsUp().open()


class Device(rv.devices.Source):
    """A user's own source, which hands over one packet of ten samples at each call."""

    def __init__(self, true_rate=250, speed=1.0, early=0.0, reports_losses=True, **link):
        self.speed, self.reports_losses = speed, reports_losses
        sent = traffic(
            0,
            250,
            30 * true_rate * speed / 250,
            packet=10,
            drift=true_rate * speed / 250 - 1,
            **link,
        )
        self.packets = deque(
            zip(sent.arrivals[::10] - early, sent.lost[::10].tolist(), strict=True)
        )

    def connect(self):
        self.describe(250, ["C3"], "µV")

    def receive(self, timeout):
        if not self.packets:
            raise EOFError
        if (wait := self.packets[0][0] - clock.now()) > 0:
            clock.sleep(min(wait, timeout))
        if wait > timeout:
            return []
        lost = self.packets.popleft()[1] * self.reports_losses
        return [rv.devices.Block(np.zeros((1, 10)), np.zeros(10), lost=lost)]


def read_to_the_end(source, timeout=1.0, pause=lambda: 0):
    with source, suppress(EOFError):
        while True:
            source.read(timeout)
            clock.sleep(pause())


@pytest.mark.parametrize("true_rate", [125, 225, 280, 500])
@pytest.mark.parametrize(
    "options", [{}, {"speed": 4}, {"speed": 0.5}, {"bunch": 0.5}, {"jitter": 0.02, "drop": 0.1}]
)
def test_another_rate_than_the_stated_one_is_warned_of_once(stepped_clock, true_rate, options):
    stepped_clock(1)
    if "drop" in options and true_rate == 280:
        options = options | {"drop": 0.02}  # or it would deliver no more than it states
    with pytest.warns(UserWarning, match="states a rate of 250 Hz") as caught:
        read_to_the_end(Device(true_rate, **options))
    (warning,) = caught
    found = float(re.search(r"about (\d+) Hz", str(warning.message))[1])
    assert found == pytest.approx(true_rate, rel=0.12 if "drop" in options else 0.02)


@pytest.mark.parametrize(("timeout", "pause"), [(1.0, 0), (0, 0.01)])
def test_half_the_rate_is_seen_within_five_seconds(stepped_clock, timeout, pause):
    stepped_clock(1)
    with pytest.raises(UserWarning, match=r"about 12[3-7] Hz"):  # the tests make warnings errors
        read_to_the_end(Device(125), timeout, lambda: pause)
    assert clock.now() < START + 5


@pytest.mark.parametrize(
    "options",
    [
        {"true_rate": 246, "jitter": 0.03},
        {"true_rate": 254, "bunch": 0.7},
        {"speed": 8},
        {"stalls": [(2, 6), (12, 1), (14, 1), (16, 1)]},
        {"stalls": [(2, 6)], "capacity": 1.4},
        {"outages": [(2, 6), (15, 2)], "reports_losses": False},
        {"drop": 0.5},
        {"early": 15},
    ],
    ids=str,
)
@pytest.mark.parametrize("reader", ["prompt", "slow", "fitful", "just faster"])
def test_no_rate_is_made_of_stalls_losses_backlogs_or_slow_readers(stepped_clock, options, reader):
    stepped_clock(1)
    pause = {
        "prompt": lambda: 0,
        "slow": lambda: 0.1,
        "fitful": lambda: 0.2 * (clock.now() % 10 < 5),
        "just faster": lambda: 0.03,
    }[reader]
    with warnings.catch_warnings(action="error"):
        read_to_the_end(Device(**options), pause=pause)


def test_no_rate_is_made_of_a_replays_gaps_or_of_a_slow_computer(stepped_clock, tmp_path):
    stepped_clock(1)
    gaps = [rv.Gap(sample, 1.0) for sample in range(100, 1500, 100)]
    rv.write(rv.Recording(noise(1, 1500), 100, gaps=gaps), tmp_path / "a.edf")
    with pytest.warns(UserWarning, match="gaps"):
        replay = rv.devices.source(f"replay:{tmp_path}/a.edf").open()
    with warnings.catch_warnings(action="error"):
        read_to_the_end(replay)
        with rv.devices.source("simulate,speed=10") as source:
            receive = source.receive
            source.receive = lambda timeout: clock.sleep(0.3) or receive(timeout)
            collect(source, 40 * source.fs)
