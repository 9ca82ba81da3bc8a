import numpy as np

from ranvier._base.arguments import count, positive, samples
from ranvier._base.types import Floats, Labels
from ranvier.filters import butter, sosfilt

GESTURES = ("rest", "fist", "spread", "wave_in", "wave_out", "pronation", "supination")

# How hard each gesture drives six muscles spaced around the forearm.
DRIVE = np.array(
    [
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        [0.9, 0.8, 0.4, 0.5, 0.3, 0.4],
        [0.3, 0.2, 0.4, 0.9, 0.7, 0.5],
        [1.0, 0.5, 0.1, 0.1, 0.1, 0.5],
        [0.1, 0.1, 0.6, 1.0, 0.4, 0.1],
        [0.3, 0.6, 0.2, 0.1, 0.2, 0.1],
        [0.1, 0.1, 0.2, 0.2, 0.6, 0.4],
    ]
)


def reach(n_channels: int) -> Floats:
    """How much of each muscle each electrode of a ring picks up."""
    turns = (
        np.arange(n_channels)[:, np.newaxis] / n_channels
        - np.arange(DRIVE.shape[1]) / DRIVE.shape[1]
    )
    return np.asarray(np.exp(2.5 * (np.cos(2 * np.pi * turns) - 1)))


def gestures(
    repetitions: int = 4,
    *,
    duration: float = 5.0,
    fs: float = 200.0,
    n_channels: int = 8,
    seed: int = 0,
) -> tuple[list[Floats], Labels]:
    """Simulated sEMG trials, ``(n_channels, duration * fs)`` each, and their labels.

    Each repetition has rest and six gestures. Muscles are band-limited noise that reaches a ring
    of electrodes by distance, and effort varies between trials. The scale is that of a Myo's
    counts. Every ``seed`` gives new trials from the same simulated arm.
    """
    n = samples(duration, positive(fs, "fs"), "duration")
    rng = np.random.default_rng(seed)
    n_muscles = DRIVE.shape[1]
    mixing = reach(count(n_channels, "n_channels"))
    band = butter(2, (0.2, 0.9), "bandpass")

    trials = []
    for drive in np.tile(DRIVE, (count(repetitions, "repetitions"), 1)):
        effort = 30 * drive * rng.lognormal(0, 0.15) * rng.lognormal(0, 0.12, n_muscles)
        muscles = effort[:, np.newaxis] * sosfilt(band, rng.standard_normal((n_muscles, n)))
        trials.append(mixing @ muscles + rng.normal(0, 1.5, (n_channels, n)))
    return trials, np.tile(GESTURES, repetitions)
