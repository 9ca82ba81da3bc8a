"""The instruction set and the number of threads, and their environment variables."""

import os

from ranvier import _core
from ranvier._base.arguments import count


def simd_level() -> str:
    """The instruction set in use: ``"sse2"``, ``"avx2"``, ``"avx512"`` or ``"neon"``.

    It is the best that the CPU has, unless ``RANVIER_SIMD`` names another before the import.
    ``RANVIER_SIMD=baseline`` forces the lowest.
    """
    return _core.simd_level()


def get_num_threads() -> int:
    """The most threads that a batch call may use."""
    return _core.thread_count()


def set_num_threads(n: int) -> None:
    """Limit batch calls to ``n`` threads. Results do not depend on it, and live steps use one.

    It starts at ``RANVIER_NUM_THREADS``, or else ``OMP_NUM_THREADS``, or else the number of cores
    that the process may run on.
    """
    _core.set_thread_count(count(n, "the number of threads", maximum=4096))


def _default_threads() -> int:
    # joblib shares the cores among its workers through this variable.
    shared = os.environ.get("OMP_NUM_THREADS", "")
    if shared.isdecimal() and int(shared) > 0:
        return int(shared)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _configure() -> None:
    variable = "RANVIER_SIMD"
    try:
        if level := os.environ.get(variable):
            _core.select_simd_level(level.lower())
        variable = "RANVIER_NUM_THREADS"
        set_num_threads(int(os.environ.get(variable) or min(_default_threads(), 4096)))
    except ValueError as error:
        raise ImportError(f"{variable}={os.environ[variable]} cannot be used: {error}") from None


_configure()
