import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from support.clock import SteppedClock

import ranvier as rv
from ranvier import _core
from ranvier._base import clock

# A shell's background job inherits Ctrl-C as ignored, and the tests of it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The fixtures here only select a mode, so they may span a test's examples.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=_core.available_simd_levels())
def level(request):
    """Runs a test once on each instruction set that this CPU has."""
    before = rv.simd_level()
    _core.select_simd_level(request.param)
    yield request.param
    _core.select_simd_level(before)


@pytest.fixture
def threads():
    before = rv.get_num_threads()
    yield rv.set_num_threads
    rv.set_num_threads(before)


@pytest.fixture
def stepped_clock(monkeypatch):
    """Call it with the number of threads that keep time: a source's, and one more to show cues."""

    def install(n_threads):
        stepped = SteppedClock(n_threads)
        for name in ("now", "sleep", "wait"):
            monkeypatch.setattr(clock, name, getattr(stepped, name))

    return install


@pytest.fixture(scope="session")
def recordings():
    if not os.environ.get("RANVIER_DATA"):
        pytest.skip("RANVIER_DATA does not name a folder of real recordings")
    return Path(os.environ["RANVIER_DATA"])


@pytest.fixture(scope="session")
def imagery(recordings):
    """One person's 45 real, unfiltered trials of imagined left and right fist."""
    runs = sorted(recordings.glob("physionet_imagery/S001R*.edf"))
    return rv.Epochs.concatenate(rv.read(p).epochs(["T1", "T2"], start=0.5, stop=3.5) for p in runs)
