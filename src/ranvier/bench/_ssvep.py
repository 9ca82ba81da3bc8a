from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
from scipy import signal

from ranvier import simulate
from ranvier._base.types import Floats
from ranvier.bench._case import Contest, LatencyCase, SpeedCase
from ranvier.decoders import SsvepDecoder

FS, N_CHANNELS, SIZE = 250, 9, 250
FREQUENCIES = (np.arange(80, 160, 2) / 10).tolist()
_LOWS, _TOP = np.array([6, 14, 22, 30, 38]), 90


class _BatchedNumpy:
    """The same decision, with all that does not depend on the signal worked out beforehand."""

    def __init__(self) -> None:
        times = (np.arange(SIZE) - (SIZE - 1) / 2) / FS
        hum = [wave(2 * np.pi * mains * times) for mains in (50, 60) for wave in (np.cos, np.sin)]
        steady = np.array([np.ones(SIZE), *hum])
        self._nuisance = np.linalg.qr(np.vstack([steady, steady * times]).T)[0]
        self._bands = [signal.butter(4, (low, _TOP), "band", fs=FS, output="sos") for low in _LOWS]
        self._ridges = (N_CHANNELS * FS / (4 * (_TOP - _LOWS) * SIZE)) ** 2
        self._weights = np.arange(1, 6) ** -1.25 + 0.25
        phases = 2 * np.pi * np.einsum("f,t,h->fth", FREQUENCIES, times, np.arange(1, 6))
        waves = np.concatenate([np.cos(phases), np.sin(phases)], axis=2)
        references = np.linalg.qr(waves - waves.mean(axis=1, keepdims=True))[0]
        self._references = np.hstack(list(references))

    def scores(self, x: Floats) -> Floats:
        clean = x - x @ self._nuisance @ self._nuisance.T
        bands = np.array([signal.sosfiltfilt(sos, clean) for sos in self._bands])
        bands -= bands.mean(axis=2, keepdims=True)
        covariances = bands @ bands.swapaxes(1, 2)
        covariances *= 1 + np.multiply.outer(self._ridges, np.eye(N_CHANNELS))
        whitened = np.linalg.inv(np.linalg.cholesky(covariances)) @ bands
        products = whitened.reshape(-1, SIZE) @ self._references
        by_target = products.reshape(len(bands), N_CHANNELS, len(FREQUENCIES), -1).swapaxes(1, 2)
        squares = np.linalg.eigvalsh(by_target @ by_target.swapaxes(2, 3))[..., -1]
        return np.asarray(self._weights @ squares)


def _epochs() -> Floats:
    return simulate.ssvep(FREQUENCIES, 1, duration=SIZE / FS, fs=FS, n_channels=N_CHANNELS).data


def _decision() -> Contest:
    epoch, peer = _epochs()[:1], _BatchedNumpy()
    decoder = SsvepDecoder(FS, FREQUENCIES).fit(epoch)

    def relative(scores: Floats) -> Floats:
        return np.asarray(scores / scores.max())

    return Contest(
        lambda: relative(decoder.decision_function(epoch)[0]),
        lambda: relative(peer.scores(epoch[0])),
    )


def _step() -> Callable[[], Any]:
    epochs = _epochs()
    stream = SsvepDecoder(FS, FREQUENCIES, step=0.2).fit(epochs).stream()
    stream.push(epochs[0])
    blocks = cycle([block.copy() for epoch in epochs for block in np.hsplit(epoch, 5)])
    return lambda: stream.push(next(blocks))


_WORK = "One SSVEP decision, 40 targets, 9 × 250, 5 bands"
CASES: list[SpeedCase | LatencyCase] = [
    SpeedCase("ssvep", _WORK, "batched NumPy and SciPy", 10, 40, _decision, threaded=False),
    LatencyCase("ssvep_step", _WORK, 10e-3, _step),
]
