import io
import math
import warnings
from importlib.util import find_spec

import numpy as np
import pytest

import ranvier as rv
from ranvier._base import clock
from ranvier.realtime import protocol, record
from ranvier.realtime._cues import Cue
from ranvier.realtime._flicker_window import FlickerWindow
from ranvier.realtime._frames import refresh_rate
from ranvier.realtime._pygame import import_pygame
from ranvier.realtime._window import Window

pytestmark = pytest.mark.skipif(not find_spec("pygame"), reason="pygame is not installed")
TARGETS = [8.57, 13.0]
FLICKER = Cue("", 1, targets=TARGETS, flickers=True)


class Screen:
    """Its flips wait for frames by the test's clock, and it notes the light of two targets."""

    def __init__(self, monkeypatch):
        self.rate, self.times, self.lights = 59.94, [], []
        self.keys = {100: "y"}  # pressed during the flip of that number
        self._pygame = pygame = import_pygame()
        monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
        monkeypatch.setattr(Window, "_has_screen", lambda self: True)
        monkeypatch.setattr(pygame.display, "get_desktop_sizes", lambda: [(220, 260)])
        plain = pygame.display.set_mode
        monkeypatch.setattr(pygame.display, "set_mode", lambda size, *_, **__: plain(size))
        monkeypatch.setattr(pygame.display, "flip", self._flip)

    def _flip(self):
        pygame = self._pygame
        if self.rate:
            clock.sleep((math.floor(clock.now() * self.rate + 1e-3) + 1) / self.rate - clock.now())
        surface = pygame.display.get_surface()
        self.times.append(clock.now())
        self.lights.append([(surface.get_at((x, 80))[0] / 255) ** 2.2 for x in (50, 150)])
        if text := self.keys.get(len(self.times)):
            pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=ord(text), unicode=text))

    def error_of_last(self, n_frames):
        """From the sines that the targets should follow in real time."""
        times = np.array(self.times[-n_frames:]) - self.times[-n_frames]
        wanted = (1 + np.sin(2 * np.pi * np.outer(times, TARGETS))) / 2
        return np.abs(self.lights[-n_frames:] - wanted).max(axis=1)


@pytest.fixture
def screen(monkeypatch, stepped_clock):
    stepped_clock(1)
    return Screen(monkeypatch)


@pytest.mark.parametrize("rate", [59.94, 144])
def test_the_light_follows_each_frequency_frame_by_frame(screen, capsys, rate):
    screen.rate = rate
    with FlickerWindow(TARGETS) as window:
        for _ in range(150):
            window.show(FLICKER)
    assert screen.error_of_last(150).max() < 0.01
    assert f"any frequency up to {round(rate / 2 - 1)} Hz" in capsys.readouterr().err


def test_dropped_frames_are_told_and_keep_the_phase(screen):
    with (
        warnings.catch_warnings(record=True, action="always") as told,
        FlickerWindow(TARGETS) as window,
    ):
        for frame in range(40):
            clock.sleep(2.5 / 60 * (frame == 20))
            window.show(FLICKER)
    assert np.flatnonzero(screen.error_of_last(40) > 0.01).tolist() == [20]
    assert "a frame of flicker was dropped" in str(told[0].message)
    assert [str(w.message) for w in told[1:]] == ["2 of 42 frames of flicker were dropped"]


def test_a_move_to_a_faster_screen_is_told(screen):
    with FlickerWindow(TARGETS) as window:
        screen.rate = 75
        with pytest.warns(UserWarning, match="flicker at 125% of their frequencies"):
            [window.show(FLICKER) for _ in range(160)]


def test_without_vertical_sync_it_warns_and_goes_by_the_clock(screen):
    screen.rate = None
    with pytest.warns(UserWarning, match="no vertical sync"), FlickerWindow(TARGETS) as window:
        [window.show(FLICKER) for _ in range(60)]
    assert screen.times[-1] - screen.times[-60] == pytest.approx(59 / 60)
    assert screen.error_of_last(60).max() < 0.01


def test_the_rate_is_measured_through_jitter_and_missed_frames():
    flips = np.delete(np.arange(62), [7, 30]) / 59.94 + np.random.default_rng(0).normal(0, 5e-4, 60)
    assert refresh_rate(flips) == pytest.approx(59.94, rel=1e-3)


def test_what_the_screen_cannot_show_is_refused(screen, tmp_path):
    with pytest.raises(ValueError, match=r"cannot flicker at 30 Hz.* up to 29 Hz.* 12, 15, 20 Hz"):
        record("simulate:ssvep", tmp_path / "a.bdf", protocol("ssvep", classes=[12, 30]))


def test_nothing_flickers_or_is_recorded_until_the_warning_is_agreed_to(screen, tmp_path, capsys):
    # The first is pressed before the warning shows, and the last is Escape.
    screen.keys = {30: "y", 80: " ", 85: "\r", 95: "\x1b"}
    with pytest.raises(KeyboardInterrupt):
        record("simulate:ssvep", tmp_path / "a.bdf", "ssvep")
    assert len(screen.times) == 95
    assert np.ptp(screen.lights[75:], axis=0).tolist() == [0, 0]
    assert "photosensitive epilepsy" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.filterwarnings("ignore:.*vertical sync")
@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_with_no_screen_only_a_typed_yes_agrees(monkeypatch, stepped_clock, answer):
    stepped_clock(1)
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    with pytest.raises(RuntimeError, match="not agreed to"), FlickerWindow(TARGETS):
        pass


def test_the_protocol_frames_each_target_before_it_flickers():
    plan = protocol("ssvep", classes=[13, "8.57 Hz", "rest"], repetitions=2)
    assert sorted(plan.labels) == ["13 Hz", "13 Hz", "8.57 Hz", "8.57 Hz", "rest", "rest"]
    trials = plan._cues[1:-1]
    for before, during in zip(trials[::2], trials[1::2], strict=True):
        assert (before.flickers, during.flickers, during.targets) == (False, True, TARGETS)
        assert before.marked == during.marked == {"13 Hz": 13, "8.57 Hz": 8.57}.get(during.label)


@pytest.mark.parametrize(
    ("classes", "message"),
    [(["13", "left"], "got 'left'"), (["rest"], "need a frequency"), ([13, "13 Hz"], "none twice")],
)
def test_classes_must_be_frequencies(classes, message):
    with pytest.raises(ValueError, match=message):
        protocol("ssvep", classes=classes)


def test_the_simulators_refuse_what_is_no_frequency():
    with pytest.raises(ValueError, match="attend must be frequencies"):
        rv.devices.source("simulate:ssvep,attend=13+left")
    with pytest.raises(ValueError, match="Nyquist frequency, 64 Hz"):
        rv.simulate.ssvep([13, 70], fs=128)
