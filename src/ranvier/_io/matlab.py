"""MATLAB files of BCI Competition II, set IIb: BCI2000's signal and states as variables."""

import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from ranvier._io._request import Request
from ranvier._io._states import flash_events
from ranvier._recording import Recording
from ranvier._speller_layout import MATRIX

# The files state none of these; the competition's description does.
_FS = 240.0
_MONTAGE = """
    FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6 Fp1 Fpz Fp2 AF7 AF3
    AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8 P7 P5 P3 P1 Pz P2 P4 P6 P8
    PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz
"""


def _variables(path: Path) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return {name: v for name, v in io.loadmat(path).items() if not name.startswith("__")}
    except NotImplementedError:
        raise ValueError("it is in MATLAB's 7.3 format; save it again with -v7") from None
    except (io.matlab.MatReadError, OSError, TypeError, LookupError, zlib.error) as error:
        raise ValueError(f"it is damaged, or not a MATLAB file ({error})") from None


def read(request: Request) -> Recording:
    variables = _variables(request.path)
    if not {"signal", "StimulusCode"} <= variables.keys():
        raise ValueError(f"it has no signal and StimulusCode, only {list(variables)}")
    signal, codes = variables["signal"], variables["StimulusCode"].ravel()
    targets = variables["StimulusType"].ravel() if "StimulusType" in variables else None
    if signal.ndim != 2 or any(s is not None and len(s) != len(signal) for s in (codes, targets)):
        raise ValueError(f"its signal of shape {signal.shape} does not match its states")
    montage = _MONTAGE.split()
    return Recording(
        np.ascontiguousarray(signal.T),
        _FS,
        montage if signal.shape[1] == len(montage) else None,
        events=flash_events(codes, targets, _FS),
        info={"speller": {"matrix": list(MATRIX), "codes": "columns_first"}},
    )
