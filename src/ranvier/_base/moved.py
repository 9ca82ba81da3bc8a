"""The modules that pickles made by released versions name, and where their classes are now.

They are not for importing from: add one only when a move would break such a pickle.
"""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

from ranvier._base.lazy import exports

_MOVED = {
    "ranvier._compiled": {"ranvier._base.compiled.released": ["Compiled"]},
    "ranvier._recording": {
        "ranvier._data.events": ["Event", "Gap"],
        "ranvier._data.recording": ["Epochs", "Recording"],
    },
    "ranvier._speller_layout": {"ranvier._data.speller_layout": ["Layout"]},
    "ranvier._table": {"ranvier._base.table": ["Table"]},
    "ranvier.decoders._base": {"ranvier.decoders._framework.front_end": ["FrontEnd"]},
    "ranvier.decoders._gyro_signals": {"ranvier.decoders._gyro_gesture.signals": ["PairMontage"]},
    "ranvier.decoders._trials": {"ranvier.decoders._framework.montage": ["Montage"]},
}


def register() -> None:
    for name, homes in _MOVED.items():
        stand_in = ModuleType(name)
        vars(stand_in).update(__getattr__=exports(name, homes), __spec__=ModuleSpec(name, None))
        sys.modules[name] = stand_in
