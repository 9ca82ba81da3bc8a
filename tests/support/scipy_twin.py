"""Calling a function of ranvier.signal and SciPy's of that name with the same arguments."""

import copy
import re

import numpy as np
import pytest
from scipy import signal as scipys

from ranvier import signal


def _compare(ours, name, arguments, options):
    untouched = copy.deepcopy(arguments)
    results = ours(*arguments, **options), getattr(scipys, name)(*untouched, **options)
    for given, kept in zip(arguments, untouched, strict=True):
        if isinstance(given, np.ndarray):
            np.testing.assert_array_equal(given, kept)
    found, expected = (r if isinstance(r, tuple) else (r,) for r in results)
    # SciPy works in float32 for as long as the types allow, even if the result is wider.
    arrays = [a for a in arguments if isinstance(a, np.ndarray)]
    tolerance = 1e-4 if arrays and arrays[0].dtype.char == "f" else 1e-11
    for a, b in zip(found, expected, strict=True):
        assert (a.dtype, a.shape) == (b.dtype, b.shape)
        size = np.abs(b[np.isfinite(b)]).max(initial=0)
        np.testing.assert_allclose(a, b, rtol=0, atol=tolerance * size)


def assert_same_result(name, *arguments, **options):
    _compare(getattr(signal, name), name, arguments, options)


def assert_native(name, *arguments, **options):
    """The same, with no falling back on SciPy."""
    _compare(getattr(signal, name).__wrapped__, name, arguments, options)


def assert_same_error(name, *arguments):
    with pytest.raises((ValueError, TypeError, IndexError, np.linalg.LinAlgError)) as expected:
        getattr(scipys, name)(*arguments)
    with pytest.raises(expected.type, match=re.escape(str(expected.value))):
        getattr(signal, name)(*arguments)
