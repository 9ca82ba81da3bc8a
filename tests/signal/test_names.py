import inspect
import pickle

import pytest
import scipy.signal
from support import python
from support.scipy_swap import REPLACED

import ranvier as rv
from ranvier import signal


def test_every_name_is_scipys_own_or_one_of_the_replaced():
    public = [name for name in dir(scipy.signal) if not name.startswith("_")]
    assert dir(signal) == public
    assert signal.__all__ == scipy.signal.__all__
    ours = {name for name in public if getattr(signal, name) is not getattr(scipy.signal, name)}
    assert "welch" in ours
    assert ours <= set(REPLACED)
    assert rv.signal is signal
    with pytest.raises(AttributeError, match=r"ranvier\.signal.*'welsh'"):
        signal.welsh  # noqa: B018


@pytest.mark.parametrize("name", REPLACED)
def test_arguments_and_defaults_are_scipys(name):
    def arguments(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(p.name, p.kind, p.default) for p in parameters]

    function = getattr(signal, name)
    assert arguments(signal) == arguments(scipy.signal)
    assert "Parameters" in function.__doc__
    assert pickle.loads(pickle.dumps(function)) is function


def test_every_form_of_import_works_in_a_fresh_program():
    program = """
from ranvier.signal.windows import hann
import ranvier.signal.windows
from ranvier.signal import *
import scipy.signal, sys
assert hann is windows.hann is ranvier.signal.windows.hann is scipy.signal.windows.hann
assert butter is scipy.signal.butter and welch is ranvier.signal.welch is not scipy.signal.welch
assert "sklearn" not in sys.modules
"""
    run = python("-W", "error", "-c", program)
    assert run.returncode == 0, run.stderr
