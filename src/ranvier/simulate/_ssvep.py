from collections.abc import Sequence

import numpy as np

from ranvier._base.arguments import count, number, positive, samples
from ranvier._base.types import Floats
from ranvier._data.flicker_events import USUAL_FREQUENCIES
from ranvier._data.recording import Epochs
from ranvier.simulate._eeg import background, bump

_HARMONICS = (5.0, 2.5, 1.2)  # µV, at the channel where the response is strongest


def flicker_response(n_channels: int, times: Floats, frequency: float, fs: float) -> Floats:
    """It is strongest in the last channels. Harmonics above the Nyquist frequency are left out."""
    wave = np.zeros_like(times)
    for multiple, size in enumerate(_HARMONICS, 1):
        if multiple * frequency < fs / 2:
            wave += size * np.sin(2 * np.pi * multiple * frequency * times)
    from_last = np.linspace(0, 1, n_channels)[::-1]
    return np.outer(bump(from_last, 0, 0.4), wave)


def ssvep(
    frequencies: Sequence[float] = USUAL_FREQUENCIES,
    repetitions: int = 10,
    *,
    duration: float = 2.0,
    fs: float = 256.0,
    n_channels: int = 8,
    seed: int = 0,
) -> Epochs:
    """Simulated occipital EEG of someone who looks at each flickering target in turn.

    Parameters
    ----------
    frequencies : list of float
        Of the targets, in Hz. A frequency of 0 is rest.
    repetitions : int
        Of each.
    duration : float
        Of an epoch, in seconds. The flicker is not locked to its start.
    fs : float
        The sampling rate in Hz.
    n_channels : int
    seed : int

    Returns
    -------
    `ranvier.Epochs`
        In µV, labelled with their frequencies.
    """
    times = np.arange(samples(duration, positive(fs, "fs"), "duration")) / fs
    if np.ndim(frequencies) != 1 or not len(frequencies):
        raise ValueError(f"frequencies must be a list of the targets' Hz, got {frequencies!r}")
    for frequency in frequencies:
        if not 0 <= number(frequency, "each of the frequencies") < fs / 2:
            raise ValueError(
                f"{frequency:g} Hz is not within 0 and the Nyquist frequency, {fs / 2:g} Hz"
            )
    rng = np.random.default_rng(seed)
    labels = np.tile(frequencies, count(repetitions, "repetitions"))
    data = background(rng, (len(labels), count(n_channels, "n_channels"), len(times)), fs)
    for epoch, frequency in zip(data, labels, strict=True):
        epoch += flicker_response(n_channels, times + rng.uniform(0, 10), frequency, fs)
    return Epochs(data, labels, fs, units="µV")
