"""A recording from the named arrays of a NumPy or MATLAB file."""

from collections.abc import Mapping

import numpy as np

from ranvier._data.recording import Recording
from ranvier._data.roles import Role, choose, left_out, role_of
from ranvier._data.state_events import code_events, label_events
from ranvier._io.shared.limits import check_changes, check_rate, check_shape
from ranvier._io.shared.names import distinct, find_column
from ranvier._io.shared.request import Request

_SIGNALS = ("data", "signal", "signals", "eeg", "emg", "x")
_RATES = ("fs", "sfreq", "srate", "rate", "sampling_rate", "sample_rate", "samplingrate")
_NAMES = ("channel_names", "ch_names", "channels")

Arrays = Mapping[str, np.ndarray]


def _called(arrays: Arrays, names: tuple[str, ...]) -> list[str]:
    return [name for name in arrays if name.lower().rpartition(".")[2] in names]


def _is_numeric(array: np.ndarray) -> bool:
    return array.dtype.kind in "biuf"


def _signal(arrays: Arrays, request: Request) -> np.ndarray:
    if request.variable is not None:
        if request.variable not in arrays or not _is_numeric(arrays[request.variable]):
            raise ValueError(f"it has no real array {request.variable!r}, among {list(arrays)}")
        return arrays[request.variable]
    found = {
        n: a
        for n, a in arrays.items()
        if _is_numeric(a) and a.size != 1 and n != request.label_column
    }
    matrices = [name for name, array in found.items() if array.squeeze().ndim > 1]
    for names in (list(found), _called(found, _SIGNALS), matrices):
        if len(names) == 1:
            return found[names[0]]
    if not found:
        raise ValueError("it holds no array of real numbers")
    raise ValueError(f"any of {list(found)} could be its signal; choose one with variable=")


def _rate(arrays: Arrays, request: Request) -> float:
    for name in _called(arrays, _RATES):
        if arrays[name].size == 1 and _is_numeric(arrays[name]):
            return check_rate(float(arrays[name].item()), name)
    return request.rate()


def _channels_first(signal: np.ndarray, n_names: int) -> np.ndarray:
    """The axis as long as the list of names holds the channels; or else the shorter one does."""
    if signal.ndim > 2:
        signal = signal.squeeze()
    if signal.ndim > 2:
        raise ValueError(
            f"its signal has shape {signal.shape}, but a recording has two axes; load trials "
            "yourself and give them to Epochs"
        )
    rows, columns = (signal := np.atleast_2d(signal)).shape
    if rows == columns > 1:
        raise ValueError(f"its signal is {rows} × {rows}, so either axis could be time")
    if n_names in (rows, columns) and n_names:
        return signal if rows == n_names else signal.T
    return signal if 0 < rows <= columns or not columns else signal.T


def recording_from(arrays: Arrays, request: Request) -> Recording:
    lists = [arrays[n].ravel() for n in _called(arrays, _NAMES) if arrays[n].dtype.kind in "US"]
    check_shape(n_names := len(lists[0]) if lists else 0, 0)
    signal = _channels_first(_signal(arrays, request), n_names)
    check_shape(*signal.shape)
    if n_names not in (0, len(signal)):
        raise ValueError(f"it has {n_names} channel names for a signal of shape {signal.shape}")
    given = (
        [name.strip() for name in lists[0].astype(str).tolist()] if n_names else [""] * len(signal)
    )
    roles = [role_of(name) for name in given]
    fs, events = _rate(arrays, request), []

    if isinstance(request.label_column, str) and request.label_column in arrays:
        labels = arrays[request.label_column].squeeze()
        if labels.shape != signal.shape[1:] or labels.dtype.kind not in "biufUS":
            raise ValueError(f"{request.label_column!r} is not one label for each of its samples")
        check_changes([labels], request.path)
        events += label_events(labels if _is_numeric(labels) else labels.astype(str), fs)
    elif request.label_column is not None:
        at = find_column(request.label_column, [n or f"ch{i}" for i, n in enumerate(given, 1)])
        roles = [Role.OTHER if role is Role.LABEL else role for role in roles]
        given[at], roles[at] = given[at] or "label", Role.LABEL
    coded = [at for at, role in enumerate(roles) if role in (Role.LABEL, Role.MARKER)]
    check_changes((signal[at] for at in coded), request.path)
    for row, role in zip(signal, roles, strict=True):
        if role is Role.LABEL:
            events += label_events(row, fs)
        elif role is Role.MARKER:
            events += code_events(np.nan_to_num(row.astype(float)), fs)

    numbers = np.cumsum([role is Role.SIGNAL for role in roles])
    names = distinct((name or f"ch{n}" for name, n in zip(given, numbers, strict=True)), request)
    rows = choose(names, roles, request.channels)
    data = np.empty((len(rows), signal.shape[1]))
    for out, row in zip(data, rows, strict=True):
        out[:] = signal[row]
    info = left_out(names, rows) if request.channels is None else {}
    return Recording(data, fs, [names[row] for row in rows], events=events, info=info)
