"""What several test modules share."""

import errno
import hashlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

ROOT = Path(__file__).parents[2]

# Either side of every vector width and of the kernels' groups of 16 and 32 rows.
AWKWARD_COUNTS = [1, 2, 3, 4, 5, 7, 8, 9, 12, 15, 16, 17, 31, 32, 33, 65]

block_sizes = st.lists(st.sampled_from([0, 1, 1, 2, 3, 7, 8, 31, 64, 129, 300]), max_size=25)


def noise(*shape, seed=0, dtype=np.float64):
    return np.random.default_rng(seed).standard_normal(shape).astype(dtype)


def cut(x, sizes):
    """Blocks of these sizes, then whatever is left."""
    return np.split(x, np.cumsum(sizes, dtype=int), axis=-1)


def assert_close(actual, expected, tolerance=None):
    """Equal shapes, and equal values to a tolerance relative to the largest."""
    if tolerance is None:
        tolerance = 2e-6 if actual.dtype == np.float32 else 1e-11
    assert np.shape(actual) == np.shape(expected)
    scale = np.abs(expected).max(initial=0)
    with np.errstate(invalid="ignore"):
        if np.isfinite(scale) and np.all(
            np.abs(actual - np.asarray(expected)) <= tolerance * scale
        ):
            return  # NumPy's own check, which explains a failure, takes ten times as long
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * scale, equal_nan=False)


def remembered(reference):
    """A slow, pure function that is computed once for all the instruction sets."""
    results = {}

    def recall(*arguments, **options):
        key = hashlib.sha256(pickle.dumps((arguments, options))).digest()
        if key not in results:
            results[key] = reference(*arguments, **options)
        return results[key]

    return recall


def python(*arguments, launcher=(), cwd=None, **environment):
    command = [*launcher, sys.executable, *map(str, arguments)]
    paths = os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONUTF8": "1", "PYTHONPATH": paths} | environment
    try:
        return subprocess.run(
            command, env=environment, cwd=cwd, capture_output=True, encoding="utf-8", timeout=600
        )
    except OSError as error:
        if error.errno == errno.ENOEXEC:
            pytest.skip("an emulated Python cannot start another")
        raise
