import threading
import warnings
from types import SimpleNamespace

import pytest

from ranvier._base import clock
from ranvier._data.speller_layout import Layout
from ranvier.realtime._cues import Cue, flash
from ranvier.realtime._presenting import present

LAYOUT = Layout.of(["AB", "CD"], "rows_first")
CUES = [Cue("FIST", 1, "fist"), *(cue for n in range(10) for cue in flash(LAYOUT, n % 4, "", None))]


class SlowDisplay:
    """Takes a frame for each cue, or as long as ``delays`` says for that cue's number."""

    def __init__(self, delays, last):
        self.delays, self.last, self.shown = delays, last, []

    def show(self, cue):
        if len(self.shown) > self.last:
            raise KeyboardInterrupt
        clock.sleep(self.delays.get(len(self.shown), 1 / 60))
        self.shown.append(clock.now())
        return self.shown[-1]

    def keys(self):
        return ""


def told(delays, last=100):
    marks, display = [], SlowDisplay(delays, last)
    acquisition = SimpleNamespace(
        stopping=threading.Event(),
        source=SimpleNamespace(speed=1),
        mark=lambda label, timestamp, duration: marks.append(timestamp),
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            present(CUES, display, acquisition)
        except KeyboardInterrupt:
            assert last < len(CUES)
    assert marks == [display.shown[0], *display.shown[1::2]]
    return [str(warning.message) for warning in caught]


@pytest.fixture(autouse=True)
def one_thread(stepped_clock):
    stepped_clock(1)


def test_a_frame_or_two_and_a_late_cue_that_is_no_flash_are_not_warned_of():
    assert told({0: 0.5, 3: 2 / 60}) == []


@pytest.mark.parametrize(("last", "count"), [(100, "3 of 10"), (8, "2 of 4")])
def test_flashes_that_begin_or_end_late_are_counted_once_each(last, count):
    first, summary = told({3: 0.08, 4: 0.2, 8: 0.06, 15: 0.1}, last)
    assert first.startswith("a flash was 80 ms off its schedule")
    assert summary.startswith(f"{count} flashes were over 50 ms off")
    assert "200 ms" in summary
