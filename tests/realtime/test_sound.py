from importlib.util import find_spec

import numpy as np
import pytest

import ranvier as rv
from ranvier.realtime import protocol, record
from ranvier.realtime._pygame import import_pygame
from ranvier.realtime._sound import Speaker

pytestmark = pytest.mark.skipif(not find_spec("pygame"), reason="pygame is not installed")


def beeps_and_pitch(sound):
    """Of what the mixer holds."""
    rate, _, n_channels = import_pygame().mixer.get_init()
    x = np.frombuffer(sound.get_raw(), np.int16)[::n_channels]
    is_loud = np.abs(x[: len(x) // 441 * 441]).reshape(-1, 441).max(axis=1) > 1000
    n_beeps = np.count_nonzero(np.diff(is_loud.astype(int), prepend=0) == 1)
    return n_beeps, np.abs(np.fft.rfft(x)).argmax() * rate / len(x)


def test_each_elbow_cue_plays_a_sound_of_its_own(tmp_path, monkeypatch, stepped_clock):
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    mixer, played = import_pygame().mixer, []

    class Heard(mixer.Sound):
        def play(self):
            assert super().play() is not None  # the channel that it plays on
            played.append(beeps_and_pitch(self))

    monkeypatch.setattr(mixer, "Sound", Heard)
    stepped_clock(2)
    plan = protocol("elbow", repetitions=1, seed=3)
    record("simulate:eeg,speed=100", tmp_path / "a.bdf", plan)

    events = rv.read(tmp_path / "a.bdf").events
    assert [(event.label, event.duration) for event in events] == [(n, 5) for n in plan.labels]
    taught, relax, end = played[:4], played[4], played[10]
    np.testing.assert_allclose(taught, [(1, 440), (2, 554), (3, 698), (4, 880)], rtol=0.01)
    assert len({*taught, relax, end}) == 6
    of_class = dict(
        zip(["left_half", "left_full", "right_half", "right_full"], taught, strict=True)
    )
    assert played[11:] == [*(s for label in plan.labels for s in (of_class[label], relax)), end]
    assert mixer.get_init() is None


def test_without_a_sound_device_nothing_is_recorded(tmp_path, monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "absent")
    with pytest.raises(OSError, match="cued by sound, but there is no sound device"):
        record("simulate:eeg", tmp_path / "a.bdf", "elbow")
    assert list(tmp_path.iterdir()) == []


def test_there_are_sounds_for_eight_classes(monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    cues = protocol("elbow", classes=list("abcdefgh"), repetitions=1)._cues
    with Speaker(cue.sound for cue in cues if cue.label) as speaker:
        assert len({beeps_and_pitch(sound) for sound in speaker._sounds.values()}) == 8
    with pytest.raises(ValueError, match="sounds for 8 classes, got 9"):
        protocol("elbow", classes=list("abcdefghi"))
