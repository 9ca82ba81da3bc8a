"""MATLAB files: plain arrays, or BCI Competition II set IIb, with BCI2000's signal and states."""

import numpy as np

from ranvier._data.recording import Recording
from ranvier._data.speller_layout import MATRIX
from ranvier._data.state_events import flash_events
from ranvier._io.arrays.matlab_variables import read_variables
from ranvier._io.arrays.variables import Arrays, recording_from
from ranvier._io.shared.limits import check_changes, check_shape
from ranvier._io.shared.request import Request

# The competition's files state none of these; its description does.
_FS = 240.0
_MONTAGE = """
    FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6 Fp1 Fpz Fp2 AF7 AF3
    AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8 P7 P5 P3 P1 Pz P2 P4 P6 P8
    PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz
"""


def _competition(variables: Arrays, request: Request) -> Recording:
    signal, codes = variables["signal"], variables["StimulusCode"].ravel()
    targets = variables["StimulusType"].ravel() if "StimulusType" in variables else None
    states = [codes] if targets is None else [codes, targets]
    if any(array.dtype.kind == "U" for array in (signal, *states)) or not np.isfinite(codes).all():
        raise ValueError("its signal and states are not all numbers")
    if signal.ndim != 2 or any(len(state) != len(signal) for state in states):
        raise ValueError(f"its signal of shape {signal.shape} does not match its states")
    check_shape(*signal.T.shape)
    check_changes([codes], request.path)
    montage = _MONTAGE.split()
    return Recording(
        np.ascontiguousarray(signal.T, float),
        _FS,
        montage if signal.shape[1] == len(montage) else None,
        events=flash_events(codes, targets, _FS),
        info={"speller": {"matrix": list(MATRIX), "codes": "columns_first"}},
    )


def read(request: Request) -> Recording:
    variables = read_variables(request.path)
    plain = request.variable is not None or request.label_column is not None
    if plain or not {"signal", "StimulusCode"} <= variables.keys():
        return recording_from(variables, request)
    recording = _competition(variables, request)
    return recording if request.channels is None else recording.pick(request.channels)
