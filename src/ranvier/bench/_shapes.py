"""Cells of the grid that were once slow, at full size. They run only when named."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from scipy import signal

from ranvier import spectral
from ranvier.bench._case import Contest, SpeedCase
from ranvier.bench._grid.cell import Cell
from ranvier.bench._grid.sweep import KERNELS

_PLAIN: dict[str, Any] = {"dtype": "float64", "layout": "C"}


def _contest(kernel: str, peer: str, settings: dict[str, Any]) -> Contest:
    cell = Cell(np.random.default_rng(0), **_PLAIN | settings)
    race = KERNELS[kernel](cell)
    theirs = next(call for name, call in race.peers.items() if name.startswith(peer))
    theirs()  # raises ImportError if it is not installed
    compare = partial(race.compare, peer=peer, single=cell.single)
    return Contest(race.ours, theirs, compare=compare)


def _case(
    name: str, kernel: str, peer: str, must: float, goal: float, *shape: int, **settings: Any
) -> SpeedCase:
    """``shape`` is the channels, and then the samples."""
    settings |= zip(("channels", "samples"), shape, strict=False)
    work = ", ".join(f"{key} {value}" for key, value in settings.items())
    prepare = partial(_contest, kernel, peer, settings)
    return SpeedCase(name, f"{kernel}: {work}", peer, must, goal, prepare)


def _first_welch() -> Contest:
    """Every call has a prime length of its own, so that neither side has a plan to reuse."""
    x, divisors = np.random.default_rng(0).standard_normal(1_020_000), np.arange(2, 1010)
    primes = [n for n in range(1_000_003, len(x), 2) if np.all(n % divisors)]

    def first_call(welch: Any, lengths: Iterator[int]) -> Any:
        n = next(lengths)
        return welch(x[:n], nperseg=n)[1]

    ours, peer = (partial(first_call, side.welch, cycle(primes)) for side in (spectral, signal))
    return Contest(ours, peer, tolerance=1e-7)


def _iir(n_sections: int, *shape: int, peer: str, must: float, goal: float) -> SpeedCase:
    name = f"iir{n_sections}_{shape[0]}ch" + "_ipp" * (peer == "IPP")
    return _case(name, "filters.sosfilt", peer, must, goal, *shape, sections=n_sections)


def _fir(n_taps: int, *, peer: str, must: float, goal: float) -> SpeedCase:
    name = f"fir{n_taps}" + "_ipp" * peer.startswith("IPP")
    return _case(name, "filters.firfilt", peer, must, goal, 32, 60_000, taps=n_taps, centered=False)


def _coupling(measure: str, *shape: int, must: float, goal: float) -> SpeedCase:
    return _case(f"{measure}_{shape[0]}ch", f"connectivity.{measure}", "NumPy", must, goal, *shape)


def _swapped(name: str, **settings: Any) -> SpeedCase:
    return _case(f"signal_{name}", f"signal.{name}", "SciPy", 1.5, 4, 64, 19_200, **settings)


CASES = [
    *(_iir(n, 2, 500_000, peer="SciPy", must=2, goal=5) for n in (1, 4)),
    _iir(1, 384, 30_000, peer="SciPy", must=1.5, goal=3),
    *(_iir(1, *shape, peer="IPP", must=1, goal=1.5) for shape in ((64, 19_200), (2, 500_000))),
    *(_fir(n, peer="SciPy oaconvolve", must=2, goal=5) for n in (825, 3301, 8251)),
    *(_fir(n, peer="IPP by FFT", must=0.8, goal=1.5) for n in (201, 3301)),
    _case("common_average", "filters.common_average", "NumPy", 1, 2, 32, 60_000),
    *(
        _case(
            f"covariances_{c}ch",
            "spatial.covariances",
            "NumPy",
            1,
            2,
            c,
            640,
            trials=45,
            dtype="float32",
        )
        for c in (22, 64, 256)
    ),
    _case("csp_256ch", "spatial.CSP", "pyRiemann", 1.5, 3, 256, 640, trials=45),
    _case("tangent_256ch", "spatial.TangentSpace", "pyRiemann", 1.5, 3, 256, 1024, trials=12),
    *(_case(f"eigh_{c}ch", "spatial.generalized_eigh", "SciPy", 0.9, 1, c) for c in (256, 1024)),
    *(
        _coupling("pearson", *shape, must=0.9, goal=1.5)
        for shape in ((256, 2000), (64, 100_000), (1000, 1000))
    ),
    *(_coupling("plv", *shape, must=1.2, goal=3) for shape in ((256, 2000), (64, 50_000))),
    _coupling("spearman", 64, 50_000, must=2, goal=4),
    _case("rms_long", "features.emg_single", "NumPy", 1, 3, 1, 50_000_000, trials=1, feature="rms"),
    SpeedCase("welch_first", "One segment of 1,000,003", "SciPy", 1, 2, _first_welch),
    _case(
        "neighbors",
        "classifiers.nearest_neighbor",
        "scikit-learn",
        1,
        2,
        examples=5000,
        rows=5000,
        features=60,
    ),
    *(_swapped(name, ftype="iir", order=4) for name in ("lfilter", "filtfilt")),
    _swapped("hilbert"),
    _swapped("resample_poly", up=2, down=5),
    *(_swapped(name, nperseg=256) for name in ("spectrogram", "csd")),
]
