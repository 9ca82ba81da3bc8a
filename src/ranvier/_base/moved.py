"""The modules that pickles made by released versions name, and where their content is now.

They are not for importing from. Add one only when a move would break such a pickle.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "_compiled:Compiled": "_base.compiled:rebuild",
    "_recording:Epochs": "_data.recording:Epochs",
    "_recording:Event": "_data.events:Event",
    "_recording:Gap": "_data.events:Gap",
    "_recording:Recording": "_data.recording:Recording",
    "_speller_layout:Layout": "_data.speller_layout:Layout",
    "_table:Table": "_base.table:Table",
    "decoders._base:FrontEnd": "decoders._framework.front_end:FrontEnd",
    "decoders._flashes:Flashes": "decoders._speller.flashes:Flashes",
    "decoders._gyro_signals:PairMontage": "decoders._gyro_gesture.signals:PairMontage",
    "decoders._live:Decision": "decoders._framework.live:Decision",
    "decoders._speller_stream:Letter": "decoders._speller.stream:Letter",
    "decoders._trials:Montage": "decoders._framework.montage:Montage",
    "selection._splits:ByGroup": "_data.splits:ByGroup",
    "selection._splits:Chronological": "_data.splits:Chronological",
    "selection._splits:KFold": "_data.splits:KFold",
    "selection._splits:OddEven": "_data.splits:OddEven",
}


def _find(old_module: str, old_name: str) -> Any:
    if (place := _MOVED.get(f"{old_module}:{old_name}")) is None:
        raise AttributeError(f"module 'ranvier.{old_module}' has no attribute {old_name!r}")
    module, name = place.split(":")
    return getattr(import_module(f"ranvier.{module}"), name)


def register() -> None:
    """Put an empty stand-in for each old module where the import system looks first."""
    for old_module in {place.split(":")[0] for place in _MOVED}:
        name = f"ranvier.{old_module}"
        sys.modules[name] = stand_in = ModuleType(name)
        stand_in.__spec__ = ModuleSpec(name, None)
        vars(stand_in)["__getattr__"] = partial(_find, old_module)
