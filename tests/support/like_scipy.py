"""Comparing a function of `ranvier.signal` with SciPy's: results, dtypes, warnings and errors."""

import warnings
from unittest import mock

import numpy as np
import scipy.signal

from ranvier import _core, signal


def _outcome(function, arguments, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*arguments, **options)
        except Exception as error:
            result = error
    return result, {(w.category, str(w.message)) for w in caught}


def _assert_same(actual, expected, tolerance):
    assert (type(actual), actual.dtype, actual.shape) == (
        type(expected),
        expected.dtype,
        expected.shape,
    )
    single = actual.dtype in (np.float32, np.complex64)
    largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    limit = tolerance * (3e-6 if single else 1e-13) * largest
    np.testing.assert_allclose(actual, expected, rtol=0, atol=limit)


def assert_like_scipy(name, *arguments, on_kernels=True, tolerance=1, **options):
    """On every instruction set. Only a call that is not ``on_kernels`` may go to SciPy or fail."""
    theirs, before = getattr(scipy.signal, name), _core.simd_level()
    expected, expected_warnings = _outcome(theirs, arguments, options)
    for level in _core.available_simd_levels() if on_kernels else [before]:
        _core.select_simd_level(level)
        with mock.patch.object(scipy.signal, name, side_effect=theirs) as fallback:
            actual, actual_warnings = _outcome(getattr(signal, name), arguments, options)
        _core.select_simd_level(before)
        assert fallback.called != on_kernels, actual
        assert actual_warnings == expected_warnings
        if isinstance(expected, Exception) or isinstance(actual, Exception):
            assert not on_kernels, (actual, expected)
            assert repr(actual) == repr(expected)
            continue
        pairs = (
            zip(actual, expected, strict=True) if type(expected) is tuple else [(actual, expected)]
        )
        for ours, reference in pairs:
            _assert_same(ours, reference, tolerance)
