"""The filter bank and the references of Chen et al. 2015, fitted to a rate and a window."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import default_padlen, zero_phase, zero_phase_stage
from ranvier._base.types import Floats
from ranvier.filters import butter

_ORDER = 4
_BAND_SPACING, _TOP = 8.0, 90.0  # Hz: the bands start at 6, 14, 22, ... and all end at the top
_USABLE = 0.45  # of a rate, which leaves a filter room below the Nyquist frequency
_FEWEST_CYCLES = 2
_MAINS = (50.0, 60.0)
_BELOW_MAINS = 30.0
_SAME_CYCLES = 0.15  # two waves that drift apart by less in a window can hardly be told apart
_SHARED_GAIN = 0.8  # of a harmonic that a higher target has too
_LEAST_RIDGE = 1e-6


def _check_window(fs: float, size: int, frequencies: Floats) -> None:
    if frequencies.max() >= _USABLE * fs:
        raise ValueError(
            f"a target of {frequencies.max():g} Hz is above or too near the Nyquist frequency, "
            f"{fs / 2:g} Hz; at this rate, targets must be below {_USABLE * fs:g} Hz"
        )
    if size / fs * frequencies.min() < _FEWEST_CYCLES:
        raise ValueError(
            f"epochs of {size} samples last {size / fs:g} s, which is under {_FEWEST_CYCLES} "
            f"cycles of {frequencies.min():g} Hz; epochs are (channels, samples)"
        )


def _harmonic_gains(frequencies: Floats, n_harmonics: int, top: float, seconds: float) -> Floats:
    """1 for a harmonic within the bands, and 0 above them.

    A response to 12 Hz fits the references of 6 Hz as well as its own. So the harmonics that are
    those of a higher target count for a little less, which breaks the tie.
    """
    numbers = np.arange(1, n_harmonics + 1)
    gains = (np.outer(frequencies, numbers) < top).astype(float)
    for multiple in numbers[1:]:
        cycles_apart = np.abs(multiple * frequencies[:, np.newaxis] - frequencies) * seconds
        shared = np.outer(cycles_apart.min(axis=1) < _SAME_CYCLES, numbers % multiple == 0)
        gains[shared] = np.minimum(gains[shared], _SHARED_GAIN)
    return gains[:, gains.any(axis=0)]


def _nuisance_basis(rate: float, size: int, frequencies: Floats) -> Floats:
    """An offset, a drift and mains hum. Unlike a notch, taking these out leaves no ringing."""
    seconds = size / rate
    # The hum's envelope is a polynomial, since mains is never quite at its frequency.
    n_terms = min(1 + math.ceil(seconds / 2), 8)
    envelopes = legendre.legvander(np.linspace(-1, 1, size), n_terms - 1).T
    signals = [envelopes[:2]]
    for mains in _MAINS:
        is_a_target = np.abs(frequencies - mains).min() < n_terms / seconds
        if mains < rate / 2 and not is_a_target:
            phases = 2 * np.pi * mains * np.arange(size) / rate
            signals += [envelopes * np.cos(phases), envelopes * np.sin(phases)]
    return np.ascontiguousarray(np.linalg.qr(np.vstack(signals).T)[0].T)


@dataclass(frozen=True, kw_only=True)
class FilterBank:
    """A fast signal is first slowed, by a low-pass filter and the means of ``bin_size`` samples."""

    fs: float
    size: int
    bin_size: int
    frequencies: Floats
    gains: Floats  # (targets, harmonics)
    lows: Floats  # the bands' lower edges in Hz
    top: float

    @classmethod
    def design(
        cls, fs: float, size: int, frequencies: Floats, n_harmonics: int, n_bands: int
    ) -> Self:
        _check_window(fs, size, frequencies)
        wanted_top = max(_TOP, 1.2 * frequencies.max())
        bin_size = max(int(fs / (2.75 * wanted_top)), 1)
        top = min(wanted_top, _USABLE * fs)
        gains = _harmonic_gains(frequencies, n_harmonics, top, size / fs)
        lows = min(_BAND_SPACING, frequencies.min()) * (np.arange(n_bands) + 0.75)
        # A band that held no harmonic of some target would favour the others.
        reach = np.min(frequencies * np.count_nonzero(gains, axis=1))
        return cls(
            fs=fs,
            size=size,
            bin_size=bin_size,
            frequencies=frequencies,
            gains=gains,
            lows=lows[lows < reach],
            top=top,
        )

    @property
    def weights(self) -> Floats:
        """Of the bands. The lower hold the stronger harmonics."""
        return np.arange(1.0, len(self.lows) + 1) ** -1.25 + 0.25

    def stage(self, n_channels: int, squared: bool) -> Stage:
        """From raw epochs to the correlation of each band with each target."""
        pad = default_padlen(self._bands[0])
        if self._slow_size <= pad:
            raise ValueError(
                f"epochs of {self.size} samples are too short: the filters need "
                f"{(pad + 1) * self.bin_size}"
            )
        # With as many channels as a band has independent values, some mix would fit any target.
        n_values = 2 * (self.top - self.lows) * self.size / self.fs
        correlations = stages.FlickerCorrelations(
            n_channels=n_channels,
            size=self._slow_size,
            nuisance=self._nuisance,
            bands=self._bands,
            pad=pad,
            ridges=np.maximum((n_channels / n_values) ** 2 / 4, _LEAST_RIDGE).tolist(),
            cycles=self.frequencies / self._rate,
            gains=self.gains,
            squared=squared,
        )
        if self.bin_size == 1:
            return correlations
        binned = stages.projected(n_channels, self.size, correlations, bin_size=self.bin_size)
        return zero_phase_stage(self._low_pass, None, binned)

    def background(self) -> Floats:
        """The filter in whose band an epoch's level is measured, which leaves mains hum out."""
        return butter(_ORDER, (self.lows[0], min(self.top, _BELOW_MAINS)), "bandpass", fs=self.fs)

    def split(self, epoch: Floats) -> Floats:
        """The ``(bands, channels, samples)`` that the stage correlates."""
        if self.bin_size > 1:
            smooth = zero_phase(self._low_pass, epoch)[:, : self._slow_size * self.bin_size]
            epoch = smooth.reshape(len(epoch), -1, self.bin_size).mean(axis=2)
        clean = epoch - epoch[:, :1]
        clean -= clean @ self._nuisance.T @ self._nuisance
        return np.array([zero_phase(sos, clean) for sos in self._bands])

    def references(self, target: int) -> Floats:
        """The ``(samples, waves)`` cosines and sines of its harmonics."""
        numbers = 1 + np.flatnonzero(self.gains[target])
        times = np.arange(self._slow_size) / self._rate
        phases = 2 * np.pi * self.frequencies[target] * np.outer(times, numbers)
        return np.hstack([np.cos(phases), np.sin(phases)])

    @property
    def _rate(self) -> float:
        return self.fs / self.bin_size

    @property
    def _slow_size(self) -> int:
        return self.size // self.bin_size

    @cached_property
    def _nuisance(self) -> Floats:
        return _nuisance_basis(self._rate, self._slow_size, self.frequencies)

    @cached_property
    def _bands(self) -> list[Floats]:
        return [butter(_ORDER, (low, self.top), "bandpass", fs=self._rate) for low in self.lows]

    @cached_property
    def _low_pass(self) -> Floats:
        return butter(_ORDER, 0.4 * self._rate, "lowpass", fs=self.fs)
