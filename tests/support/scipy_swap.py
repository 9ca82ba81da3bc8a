"""A pytest plugin that runs SciPy's tests of the functions that `ranvier.signal` replaces.

It keeps the tests that name one of them, swaps ours in, and writes to the file that
``RANVIER_SWAP_REPORT`` names how many calls each had and how many of those reached a kernel.
"""

import functools
import inspect
import json
import os
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import scipy.signal

from ranvier import _core, signal

REPLACED = [
    *("lfilter", "filtfilt", "sosfilt", "sosfiltfilt", "decimate", "resample_poly"),
    *("hilbert", "welch", "periodogram", "csd", "coherence", "spectrogram"),
]
calls, on_kernels = Counter(), Counter()


def watch_kernels():
    def watched(function):
        def call(*arguments, **options):
            calls["kernels"] += 1
            return function(*arguments, **options)

        return call

    classes = [value for value in vars(_core).values() if inspect.isclass(value)]
    for owner in [_core, *classes]:
        for name, value in list(vars(owner).items()):
            is_kernel = inspect.isroutine(value) and not name.startswith("_") and name != "as_real"
            if is_kernel and not isinstance(value, staticmethod):
                setattr(owner, name, watched(value))


def counted(name):
    ours = getattr(signal, name)

    @functools.wraps(ours)
    def call(*arguments, **options):
        before = calls["kernels"]
        calls[name] += 1
        result = ours(*arguments, **options)
        on_kernels[name] += calls["kernels"] > before
        return result

    return call


def names_in(code):
    yield from code.co_names
    for constant in filter(inspect.iscode, code.co_consts):
        yield from names_in(constant)


def uses_replaced(test):
    """Itself, through its parameters, or through the helpers of its class and its module."""
    parameters = test.callspec.params.values() if hasattr(test, "callspec") else ()
    names = {getattr(value, "__name__", None) for value in parameters}
    pending = [test.function]
    while pending:
        found = set(names_in(inspect.unwrap(pending.pop()).__code__)) - names
        names |= found
        helpers = (getattr(home, name, None) for name in found for home in (test.cls, test.module))
        pending += [
            f for f in helpers if inspect.isfunction(f) and f.__module__ == test.module.__name__
        ]
    return not names.isdisjoint(REPLACED)


def pytest_collection_modifyitems(items):
    items[:] = filter(uses_replaced, items)
    watch_kernels()
    swapped = {name: counted(name) for name in REPLACED}
    in_place_of = {id(getattr(scipy.signal, name)): ours for name, ours in swapped.items()}
    in_place_of[id(scipy.signal)] = SimpleNamespace(**vars(scipy.signal) | swapped)
    namespaces = [vars(module) for module in {test.module for test in items}]
    for names in namespaces:
        # In older versions the tests' `csd` is a wrapper that wants SciPy's very rounding errors.
        if "csd" in names:
            names["csd"] = swapped["csd"]
    namespaces += [test.callspec.params for test in items if hasattr(test, "callspec")]
    for names in namespaces:
        names.update({k: in_place_of[id(v)] for k, v in names.items() if id(v) in in_place_of})


def pytest_sessionfinish():
    report = {name: {"calls": calls[name], "on_kernels": on_kernels[name]} for name in REPLACED}
    Path(os.environ["RANVIER_SWAP_REPORT"]).write_text(json.dumps(report))
