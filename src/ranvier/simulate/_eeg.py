import numpy as np

from ranvier._base.arguments import choice, count, positive, samples
from ranvier._base.types import Floats
from ranvier._data.events import Event
from ranvier._data.flash_events import flash_label
from ranvier._data.recording import Epochs, Recording
from ranvier._data.speller_layout import MATRIX, Codes, Layout, Matrix
from ranvier.filters import sosfilt

EYE_CHANNELS = ["AF3", "F7", "F8", "AF4"]

# Each movement's size in µV at those electrodes, and its width in seconds.
EYE_MOVEMENTS = {
    "rest": ([0, 0, 0, 0], 0.2),
    "blink": ([220, 90, 90, 220], 0.07),
    "left": ([40, 130, -130, -40], 0.25),
    "right": ([-40, -130, 130, 40], 0.25),
    "up": ([120, 40, 40, 120], 0.25),
    "down": ([-120, -40, -40, -120], 0.25),
}

_FLASH_INTERVAL, _FLASH_LENGTH, _LETTER_PAUSE = 0.175, 0.1, 2.0


def background_filter(fs: float) -> Floats:
    """Makes white noise about 10 µV, falling off above 8 Hz."""
    pole = np.exp(-2 * np.pi * 8 / fs)
    return np.array([10 * np.sqrt(1 - pole**2), 0, 0, 1, -pole, 0])


def background(rng: np.random.Generator, shape: tuple[int, ...], fs: float) -> Floats:
    return sosfilt(background_filter(fs), rng.standard_normal(shape))


def bump(times: Floats, center: float, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * ((times - center) / width) ** 2))


def p300(n_channels: int, times: Floats) -> Floats:
    """The response to a target, at these times after its flash."""
    places = np.linspace(0, 1, n_channels)[:, np.newaxis]
    wave = 8 * bump(places, 0.4, 0.3) * bump(times, 0.33, 0.06)
    return wave - 5 * bump(places, 0.9, 0.2) * bump(times, 0.2, 0.03)


def eye_movements(
    repetitions: int = 10, *, duration: float = 2.0, fs: float = 128.0, seed: int = 0
) -> Epochs:
    """Simulated frontal EEG in µV. Each repetition has rest, a blink, and four glances and back."""
    times = np.arange(samples(duration, positive(fs, "fs"), "duration")) / fs
    rng = np.random.default_rng(seed)
    labels = [*EYE_MOVEMENTS] * count(repetitions, "repetitions")
    data = background(rng, (len(labels), len(EYE_CHANNELS), len(times)), fs)
    for trial, label in zip(data, labels, strict=True):
        sizes, width = EYE_MOVEMENTS[label]
        wave = bump(times, duration / 2 + rng.normal(0, 0.05), width * rng.lognormal(0, 0.1))
        trial += np.outer(sizes, wave) * rng.lognormal(0, 0.15)
    return Epochs(data, labels, fs, EYE_CHANNELS, units="µV")


def spelling(
    text: str,
    *,
    matrix: Matrix = MATRIX,
    codes: Codes = "columns_first",
    repetitions: int = 10,
    fs: float = 240.0,
    n_channels: int = 8,
    seed: int = 0,
) -> Recording:
    """Simulated EEG in µV of someone copying ``text`` on a speller, with its flashes as events."""
    layout, rng = Layout.of(matrix, codes), np.random.default_rng(seed)
    interval = samples(_FLASH_INTERVAL, positive(fs, "fs"), "the time between flashes")
    pause = at = samples(_LETTER_PAUSE, fs, "the pause")
    events, targets = [], []
    for symbol in text:
        lit = layout.lit[:, layout.symbols.index(choice(symbol, layout.symbols, "symbol"))]
        for _ in range(count(repetitions, "repetitions")):
            for place in rng.permutation(len(lit)):
                label = flash_label(layout.codes[place], bool(lit[place]))
                events.append(Event(at / fs, label, duration=_FLASH_LENGTH))
                targets += [at] * int(lit[place])
                at += interval
        at += pause
    data = background(rng, (count(n_channels, "n_channels"), at), fs)
    response = p300(n_channels, np.arange(int(0.6 * fs)) / fs)
    for start in targets:
        data[:, start : start + response.shape[1]] += response
    info = {"speller": {"matrix": matrix, "codes": codes}}
    return Recording(data, fs, events=events, units="µV", info=info)
