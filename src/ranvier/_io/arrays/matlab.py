"""MATLAB files: one of the declared layouts, or else plain arrays."""

import numpy as np

from ranvier._data.channels import numbered_channels
from ranvier._data.recording import Recording
from ranvier._data.roles import Role, choose, left_out, role_of
from ranvier._io.arrays.layout_events import numbers, words
from ranvier._io.arrays.layouts import LAYOUTS, Layout
from ranvier._io.arrays.matlab_variables import read_variables
from ranvier._io.arrays.timing import Arrays, is_numeric, stated_rate
from ranvier._io.arrays.variables import recording_from, without_numbers
from ranvier._io.shared.limits import check_changes, check_shape
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request
from ranvier._io.shared.runs import joined, without_missing
from ranvier._io.shared.voltages import convert_voltages

_MOST_IN_A_SET = 400  # channels. A file with more has been saved again as channels × samples.


def _structures(variables: Arrays) -> dict[str, Arrays]:
    """The fields of each structure, at any depth, under its name. The file's own name is empty."""
    structures: dict[str, dict[str, np.ndarray]] = {}
    for name, array in variables.items():
        parts = name.split(".", 8)
        for depth in range(len(parts)):
            structures.setdefault(".".join(parts[:depth]), {})[".".join(parts[depth:])] = array
    return dict(structures)


def _fits(layout: Layout, run: Arrays) -> bool:
    has_signal = layout.signal in run or (layout.in_cells and f"{layout.signal}{{1}}" in run)
    return has_signal and all(field in run for field in layout.needs)


def _runs(layout: Layout, structures: dict[str, Arrays], request: Request) -> list[Arrays]:
    names = [name for name, run in structures.items() if _fits(layout, run)]
    if request.variable is not None:
        names = [name for name in names if request.variable in (name, name.partition("{")[0])]
    if len(set(map(without_numbers, names))) > 1:
        raise ValueError(f"any of {names[:20]} could be its recording; choose one with variable=")
    cell = without_numbers(names[0]) if names else None
    siblings = [name for name in structures if without_numbers(name) == cell]
    if request.variable is None and len(siblings) > len(names):
        request.warn(f"left out {sorted(set(siblings) - set(names))[:20]}, which lack some fields")
    return [piece for name in names for piece in layout.pieces(structures[name], request)]


def _rate(layout: Layout, run: Arrays, request: Request) -> float:
    if stated := stated_rate(run, layout.signal, request):
        request.origins["rate"] = f"the variable {stated[1]!r}"
        return stated[0]
    if layout.fs:
        request.origins["rate"] = f"the description of {layout.name}"
        return layout.fs
    if layout.rates and request.fs is None:
        raise ValueError(f"it does not state its sampling rate; give that as fs. {layout.rates}")
    return request.rate()


def _channels(run: Arrays, field: str) -> np.ndarray:
    array = run[field]
    if not is_numeric(array):
        raise ValueError(f"its signal and states are not all numbers: {field} is text")
    if array.ndim > 2:
        raise ValueError(f"its {field} of shape {array.shape} is not samples × channels")
    rows, columns = np.atleast_2d(array).shape
    is_turned = array.ndim == 1 or columns > max(rows, _MOST_IN_A_SET)
    return np.atleast_2d(array) if is_turned else array.T


def _names(layout: Layout, run: Arrays, n_channels: int) -> list[str]:
    lists = [words(run, *layout.names), *(montage.split() for montage in layout.montages)]
    return next((n for n in lists if len(n) == n_channels), numbered_channels(n_channels))


def _units(
    layout: Layout, run: Arrays, signal: np.ndarray, request: Request
) -> tuple[list[str], float]:
    """Each channel's unit, and what turns the stored numbers into it."""
    n, stated = len(signal), words(run, layout.unit_field)
    if len(stated) in (1, n):
        request.origins["units"] = f"the variable {layout.unit_field!r}"
        return stated * (n // len(stated)), 1.0
    # Counts that are not whole have been scaled by someone since.
    is_rescaled = layout.step and signal.dtype.kind == "f" and (signal != np.round(signal)).any()
    if request.units is not None or is_rescaled or not layout.unit:
        return [""] * n, 1.0
    request.origins["units"] = f"the description of {layout.name}"
    return [layout.unit] * n, layout.step or 1.0


def _recording(layout: Layout, run: Arrays, request: Request) -> Recording:
    signal = _channels(run, layout.signal)
    check_shape(*signal.shape)
    fs = _rate(layout, run, request)
    names = distinct(_names(layout, run, len(signal)), request)
    roles = [role_of(name) for name in names]
    units, gain = _units(layout, run, signal, request)
    channels = list(signal)
    for field in layout.others:
        if field in run and (other := _channels(run, field)).shape[1] == signal.shape[1]:
            check_shape(len(channels) + len(other), signal.shape[1])
            channels += list(other)
            names += [f"{field}{number}" for number in range(1, len(other) + 1)]
            roles += [Role.OTHER] * len(other)
            units += [""] * len(other)

    if coded := [field for field in layout.coded if field in run]:
        request.origins["events"] = f"{', '.join(coded)}, as in {layout.name}"
    rows = choose(names, roles, request.channels)
    data = np.array([channels[row] for row in rows], float).reshape(len(rows), signal.shape[1])
    data *= gain
    info = left_out(names, rows) if request.channels is None else {}
    speller = layout.speller(run)
    recording = Recording(
        data,
        fs,
        [names[row] for row in rows],
        events=layout.events(run, fs, signal.shape[1]),
        units=[units[row] for row in rows],
        info=info | ({"speller": speller} if speller else {}),
    )
    convert_voltages(recording, request)
    return recording


def read(request: Request) -> Recording:
    variables = read_variables(request.path)
    if request.label_column is None and request.variable not in variables:
        structures = _structures(variables)
        for layout in LAYOUTS:
            if runs := _runs(layout, structures, request):
                codes = (numbers(run, name) for run in runs for name in layout.coded if name in run)
                check_changes(codes, request.path)
                recording = joined([_recording(layout, run, request) for run in runs])
                return without_missing(recording, request)
    return recording_from(variables, request)
