"""The same work against the fastest other tools that can be installed. None may win."""

import atexit
import os
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ranvier import features, filters, spectral
from ranvier._base.types import Floats
from ranvier.bench import _connectivity, _eeg, _filters
from ranvier.bench._case import Contest, LatencyCase, SpeedCase

# Those that LibEMG defines as we do, by its names and ours.
_LIBEMG = {
    "RMS": "rms",
    "MAV": "mav",
    "WL": "wl",
    "SSC": "ssc",
    "WAMP": "wamp",
    "DASDV": "dasdv",
    "IAV": "iemg",
}
_TIME_FEATURES = ["rms", "mav", "zc", "wl", "ssc", "wamp", "dasdv", "myop"]


def _numba() -> Any:
    return import_module("ranvier.bench._numba")


def _noise(*shape: int) -> Floats:
    return np.random.default_rng(0).standard_normal(shape)


def _numba_filter(n_channels: int) -> Contest:
    sos, x, loop = _filters.band_pass(), _noise(n_channels, 19200), _numba().sosfilt
    return Contest(
        lambda: filters.sosfilt(sos, x), lambda: loop(sos, x, np.zeros((n_channels, 5, 2)))
    )


def _numba_live() -> Contest:
    sos, blocks, loop = _filters.band_pass(), list(_noise(16, 64, 8)), _numba().sosfilt
    stream, ours, theirs = filters.StreamFilter(sos, 64), cycle(blocks), cycle(blocks)
    state = signal.sosfilt_zi(sos) * blocks[0][:, :1, np.newaxis]
    return Contest(lambda: stream.process(next(ours)), lambda: loop(sos, next(theirs), state), 20)


def _numba_features(n_windows: int) -> Contest:
    x, loop = _noise(8 * n_windows, 30), _numba().time_features
    return Contest(lambda: features.emg(x, _TIME_FEATURES, thresholds=0.5), lambda: loop(x, 0.5))


def _numba_model(name: str) -> Contest:
    x, ours, loop = _eeg.epochs().reshape(-1, 640), getattr(spectral, name), getattr(_numba(), name)
    return Contest(lambda: ours(x, 10)[0], lambda: loop(x, 10))


def _numba_pairs(measure: str, n_channels: int, **options: Any) -> Contest:
    x, loop = _connectivity.coupled(n_channels, 480), getattr(_numba(), measure)
    return replace(_connectivity.of_pairs(x, measure, float, **options), peer=lambda: loop(x))


def _librosa() -> Contest:
    from librosa import lpc

    x = _eeg.epochs().reshape(-1, 640)
    return Contest(
        lambda: spectral.burg(x, 10, demean=False)[0], lambda: [lpc(row, order=10) for row in x]
    )


def _brainflow(zero_phase: bool) -> Contest:
    """Its ends are treated differently, so the middles are compared."""
    from brainflow.data_filter import DataFilter, FilterTypes

    sos, x = _filters.band_pass(), _noise(64, 19200)
    kind = FilterTypes.BUTTERWORTH_ZERO_PHASE if zero_phase else FilterTypes.BUTTERWORTH
    with warnings.catch_warnings(action="ignore"):
        DataFilter.disable_data_logger()

    def peer() -> Floats:
        y = x.copy()
        for row in y:
            DataFilter.perform_bandpass(row, 160, 0.5, 30.0, 5, kind, 0)
        return y[:, 6000:-6000]

    ours = filters.sosfiltfilt if zero_phase else filters.sosfilt
    return Contest(lambda: ours(sos, x)[:, 6000:-6000], peer, tolerance=1e-4)


def _libemg(n_windows: int) -> Contest:
    if not (python := os.environ.get("RANVIER_LIBEMG_PYTHON")):
        raise ImportError(name="libemg (see RANVIER_LIBEMG_PYTHON)")
    x, repeats = _noise(n_windows, 8, 30), 1 if n_windows > 100 else 200  # to hide the pipe's delay
    with tempfile.TemporaryDirectory() as folder:
        files = [os.path.join(folder, name) for name in ("windows.npy", "features.npy")]
        np.save(files[0], x)
        script = str(Path(__file__).with_name("_libemg_worker.py"))
        command = [python, "-I", script, *files, *_LIBEMG]
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        worker: Any = subprocess.Popen(command, stdin=-1, stdout=-1, text=True, env=environment)
        atexit.register(worker.communicate)
        if worker.stdout.readline() != "ready\n":
            raise RuntimeError(f"{python} could not run LibEMG")
        theirs: Floats = np.load(files[1])

    def peer() -> Floats:
        print(repeats, file=worker.stdin, flush=True)
        if worker.stdout.readline() != "done\n":
            raise RuntimeError("LibEMG has stopped")
        return theirs

    names = list(_LIBEMG.values())
    return Contest(lambda: features.emg(x, names, thresholds=0.5), peer, peer_scale=1 / repeats)


def _case(
    name: str, peer: str, work: str, prepare: Callable[..., Contest], *given: Any, **options: Any
) -> SpeedCase:
    return SpeedCase(
        f"{name}_{peer.lower()}",
        work,
        peer,
        1,
        1,
        partial(prepare, *given, **options),
        threaded=False,
    )


CASES: list[SpeedCase | LatencyCase] = [
    _case("sosfilt", "Numba", "5 sections, 64 × 19,200", _numba_filter, 64),
    _case("sosfilt", "BrainFlow", "The same", _brainflow, False),
    _case("sosfiltfilt", "BrainFlow", "The same, zero phase", _brainflow, True),
    _case("sosfilt_one", "Numba", "5 sections, 1 × 19,200", _numba_filter, 1),
    _case("sosfilt_live", "Numba", "Live block, 64 × 8", _numba_live),
    replace(
        _case("emg", "Numba", "8 time features, 10,000 × 8 × 30", _numba_features, 10000),
        must=1.5,
        goal=3,
    ),
    _case("emg_one", "Numba", "The same, one window", _numba_features, 1),
    _case("emg", "LibEMG", "7 features, 10,000 × 8 × 30", _libemg, 10000),
    _case("emg_one", "LibEMG", "The same, one window", _libemg, 1),
    _case("burg", "Numba", "Order 10, 2880 × 640", _numba_model, "burg"),
    _case("burg", "librosa", "The same", _librosa),
    _case("yule_walker", "Numba", "Order 10, 2880 × 640", _numba_model, "yule_walker"),
    _case("correntropy", "Numba", "2016 pairs × 480", _numba_pairs, "correntropy", 64, sigma=1.0),
    _case("kendall", "Numba", "120 pairs × 480", _numba_pairs, "kendall", 16),
]
