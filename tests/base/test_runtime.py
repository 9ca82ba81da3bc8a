"""Import, dispatch, threads and signals, each in a process of its own."""

import os
import platform
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import noise, python

import ranvier as rv
from ranvier import _core


def output(code, **options):
    result = python("-c", code, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_imports_are_lazy():
    code = """
import sys, ranvier as rv
print("numpy" in sys.modules)
rv.filters.sosfilt([1, 0, 0, 1, 0, 0], [1.0]), rv.features.emg([1.0], "mav")
print("scipy" in sys.modules)
rv.filters.butter(2, 0.1), rv.spectral.welch([1.0] * 256)
print("sklearn" in sys.modules)
"""
    assert output(code) == ["False"] * 3


def test_every_public_name_resolves():
    assert all(getattr(rv, name) for name in rv.__all__)
    assert not hasattr(rv, "utils")


def test_environment_variables():
    code = "import ranvier as rv; print(rv.simd_level(), rv.get_num_threads())"
    lowest, best = _core.available_simd_levels()[0], _core.available_simd_levels()[-1]
    assert output(code, RANVIER_SIMD="baseline", RANVIER_NUM_THREADS="3") == [lowest, "3"]
    assert output(code, RANVIER_SIMD="", RANVIER_NUM_THREADS="", OMP_NUM_THREADS="5") == [best, "5"]
    for name, value in [("RANVIER_SIMD", "mmx"), ("RANVIER_NUM_THREADS", "0")]:
        assert f"{name}={value} cannot be used" in python("-c", code, **{name: value}).stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
def test_threads_work_after_fork():
    code = """
import os, numpy as np, ranvier as rv
x = np.random.default_rng(0).standard_normal((4000, 8, 30))
before = rv.features.emg(x, fs=200)
if os.fork() == 0:
    os._exit(0 if np.array_equal(rv.features.emg(x, fs=200), before) else 1)
print(os.wait()[1])
"""
    assert output(code, RANVIER_NUM_THREADS="4") == ["0"]


@pytest.mark.parametrize("n_threads", ["1", "2"])
def test_ctrl_c_stops_a_call_that_would_take_hours(n_threads):
    # The watcher can run only because the kernel has released the GIL.
    code = """
import numpy as np, ranvier as rv
from support.interrupts import interrupt_when_busy
w = rv.features.windows(np.random.default_rng(0).standard_normal((8, 10**6)), 3000, 1)
try:
    interrupt_when_busy()
    rv.features.emg(w, "sampen")
except KeyboardInterrupt:
    print("stopped")
"""
    assert output(code, RANVIER_NUM_THREADS=n_threads) == ["stopped"]


@pytest.mark.unsanitized
@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"),
    reason="needs qemu-x86_64 on x86-64",
)
def test_a_cpu_without_avx_runs_every_kind_of_kernel():
    code = """
import numpy as np, ranvier as rv
trials, labels = rv.simulate.gestures(2, duration=0.6)
x = np.hstack(trials)
for y in (x, x.astype(np.float32)):
    rv.filters.decimate(rv.filters.standardize(y), 2, ftype="fir"), rv.filters.decimate(y[0], 2)
    rv.features.reduce(rv.features.emg(y, fs=200), "std")
    long, (b, a) = y.ravel()[:5000], rv.signal.butter(4, 0.3)
    rv.signal.sosfiltfilt(rv.filters.butter(2, 20, fs=200), long), rv.signal.filtfilt(b, a, y)
    rv.signal.lfilter(long[:200], 1, long), rv.signal.resample_poly(long, 2, 3)
    rv.signal.hilbert(long), rv.signal.csd(y, y[0]), rv.features.statistics(long)
features = ["myo20", "tdpsd", "ls4", "ar", "sampen", "log_covariance"]
decoder = rv.decoders.GestureDecoder(200, features=features).fit(trials, labels)
assert [d.label for d in decoder.stream().push(x)] == list(decoder.predict_windows(x))
for name in ("gaussian_svm", "subspace_neighbors"):
    rv.classifiers.Classifier(name).fit(x.T[::8], np.arange(210) % 3).confidence(x.T[:9])
for name in ("tangent_space", "filter_bank_csp", "welch", "burg", "yule_walker"):
    rv.decoders.MotorImageryDecoder(200, features=name, band=(8, 16)).fit(trials, labels)
for name in rv.connectivity.MEASURES:
    rv.connectivity.pairwise(trials[0][:3].astype(np.float32), name)
    rv.connectivity.search_timing(np.array(trials)[:2, :2], name, fs=200, lags=0, widths=0.5)
rv.connectivity.vasicek_entropy(x), rv.features.statistics(x)
rv.decoders.EyeMovementDecoder(200).fit(trials, labels).stream().push(x)
rv.decoders.ErpDecoder(200, recipe="published").fit(trials, labels)
rv.decoders.P300Speller(200).fit(trials, labels < "s").stream().push(x, [(0, 1)])
print(rv.simd_level())
"""
    launcher = ["qemu-x86_64", "-cpu", "Nehalem"]
    assert output(code, launcher=launcher, RANVIER_SIMD="", OPENBLAS_CORETYPE="Nehalem") == ["sse2"]


def test_many_callers_share_the_helpers(threads):
    threads(3)
    x = noise(600, 8, 30)
    expected = rv.features.emg(x, fs=200)
    with ThreadPoolExecutor(4) as pool:
        for values in pool.map(lambda _: rv.features.emg(x, fs=200), range(200)):
            np.testing.assert_array_equal(values, expected)
