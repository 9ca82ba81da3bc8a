"""The terms on which the spatial algebra uses SciPy's BLAS and LAPACK.

Their own threads would divide a sum differently for each number of threads, and go on spinning
after a call, on cores that our threads need. So they are held to one thread, and our threads share
out the matrices, or fixed bands of one.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ranvier import _core, _lapack


@cache
def _libraries() -> Any:
    """Finding them takes milliseconds. NumPy's and SciPy's are both loaded by now."""
    return ThreadpoolController().select(user_api="blas")


class _OneThread:
    """The limit is the whole process's, so the first caller sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._limit: Any = None
        self._forget_callers()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_callers)

    def _forget_callers(self) -> None:
        self._lock = threading.Lock()
        self._callers: set[object] = set()
        self._lift_if_unused()

    def _lift_if_unused(self) -> None:
        if self._limit is not None and not self._callers:
            self._limit.restore_original_limits()
            self._limit = None

    @contextmanager
    def __call__(self) -> Iterator[object]:
        """Lends LAPACK's routines."""
        caller = object()
        try:
            with self._lock:
                self._callers.add(caller)
                if self._limit is None:
                    self._limit = _libraries().limit(limits=1)
            yield _lapack.ROUTINES
        finally:
            with self._lock:
                self._callers.discard(caller)
                self._lift_if_unused()


_one_thread = _OneThread()


def blas_for(n_rows: int) -> AbstractContextManager[object]:
    """LAPACK for the functions of ``_core``, or None for matrices too small to gain from it.

    While it is lent, NumPy's products keep to one thread too.
    """
    return nullcontext() if n_rows < _core.FEWEST_ROWS_FOR_LAPACK else _one_thread()
