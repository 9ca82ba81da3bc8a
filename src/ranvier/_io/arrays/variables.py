"""A recording from the named arrays of a NumPy or MATLAB file."""

import re

import numpy as np

from ranvier._data.recording import Recording
from ranvier._data.roles import Role, choose, left_out, role_of
from ranvier._data.state_events import code_events, label_events
from ranvier._io.arrays.timing import Arrays, field_of, is_numeric, is_time, nearness, rate_and_gaps
from ranvier._io.shared.limits import check_changes, check_shape
from ranvier._io.shared.names import distinct, find_column
from ranvier._io.shared.request import Request
from ranvier._io.shared.runs import joined

_SIGNALS = ("data", "signal", "signals", "eeg", "emg", "x")
_NAMES = ("channel_names", "ch_names", "channels")
_MOST_LISTED = 20
_MOST_RUNS = 1024  # each of which searches the arrays outside the cell


def without_numbers(name: str) -> str:
    """What the members of one cell have in common."""
    return re.sub(r"\{\d+\}", "{}", name)


def _member(name: str) -> str:
    """The outermost member of a cell that it lies in, or nothing."""
    return name[: name.find("}") + 1]


def _called(arrays: Arrays, names: tuple[str, ...]) -> list[str]:
    return [name for name in arrays if field_of(name).lower().partition("{")[0] in names]


def _signals(arrays: Arrays, request: Request) -> list[str]:
    """The name of the signal, or the names of its runs if they fill a cell."""
    if request.variable is not None:
        if request.variable not in arrays or not is_numeric(arrays[request.variable]):
            among = list(arrays)[:_MOST_LISTED]
            raise ValueError(f"it has no real array {request.variable!r}, among {among}")
        return [request.variable]
    found = {
        name: array
        for name, array in arrays.items()
        if is_numeric(array) and array.size != 1 and name != request.label_column
    }
    outside = {name: array for name, array in found.items() if "{" not in name}
    for group in (outside, found):
        matrices = [name for name, array in group.items() if array.squeeze().ndim > 1]
        untimed = [name for name in group if not is_time(name)]
        for names in (list(group), _called(group, _SIGNALS), matrices, untimed):
            # Vectors in a cell may be channels as well as runs.
            are_runs = len(set(map(without_numbers, names))) == 1 and set(names) <= set(matrices)
            if len(names) == 1 or (are_runs and len(names) <= _MOST_RUNS):
                return names
    if not found:
        raise ValueError("it holds no array of real numbers")
    among = list(found)[:_MOST_LISTED]
    raise ValueError(f"any of {among} could be its signal; choose one with variable=")


def _channel_names(arrays: Arrays, signal: str) -> list[str]:
    lists = [name for name in _called(arrays, _NAMES) if arrays[name].dtype.kind in "US"]
    lists = [name for name in lists if nearness(name, signal)[1]]
    if not lists:
        return []
    words = arrays[max(lists, key=lambda name: nearness(name, signal))].ravel()
    check_shape(len(words), 0)
    return [word.strip() for word in words.astype(str).tolist()]


def _stamps(
    arrays: Arrays, name: str, signal: np.ndarray, given: list[str]
) -> tuple[str, np.ndarray] | None:
    """A row of the signal, or an array beside it, that holds each sample's time."""
    beside = {
        other: array.ravel()
        for other, array in arrays.items()
        if array.size == signal.shape[1] > 1
        and other != name
        and other.rpartition(".")[0] == name.rpartition(".")[0]
    }
    for other, values in (*zip(given, signal, strict=True), *beside.items()):
        # A "t" that ever falls is as likely to be a target as a time.
        if is_time(other) and is_numeric(values) and (values[1:] >= values[:-1]).all():
            return other, values
    return None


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


def _run(arrays: Arrays, name: str, request: Request) -> Recording:
    given = _channel_names(arrays, name)
    signal = _channels_first(arrays[name], len(given))
    check_shape(*signal.shape)
    if len(given) not in (0, len(signal)):
        raise ValueError(f"it has {len(given)} channel names for a signal of shape {signal.shape}")
    given = given or [""] * len(signal)
    roles = [role_of(name) for name in given]
    fs, gaps = rate_and_gaps(arrays, name, _stamps(arrays, name, signal, given), request)
    events = []

    if isinstance(request.label_column, str) and request.label_column in arrays:
        labels = arrays[request.label_column].squeeze()
        n_spare = labels.size - signal.shape[1]  # Ninapro's are sometimes a few off
        is_each = labels.ndim == 1 and abs(n_spare) <= signal.shape[1] // 1000
        if not is_each or labels.dtype.kind not in "biufUS":
            raise ValueError(f"{request.label_column!r} is not one label for each of its samples")
        if n_spare:
            request.warn(f"it has {labels.size:,} labels for {signal.shape[1]:,} samples")
            labels = labels[: signal.shape[1]]
        check_changes([labels], request.path)
        events += label_events(labels if is_numeric(labels) else labels.astype(str), fs)
        request.origins["events"] = f"the variable {request.label_column!r}"
    elif request.label_column is not None:
        at = find_column(request.label_column, [n or f"ch{i}" for i, n in enumerate(given, 1)])
        roles = [Role.OTHER if role is Role.LABEL else role for role in roles]
        given[at], roles[at] = given[at] or "label", Role.LABEL
    coded = [at for at, role in enumerate(roles) if role in (Role.LABEL, Role.MARKER)]
    check_changes((signal[at] for at in coded), request.path)
    if coded:
        request.origins["events"] = " and ".join(f"the channel {given[at]!r}" for at in coded)
    for row, name, role in zip(signal, given, roles, strict=True):
        if role is Role.LABEL:
            events += label_events(row, fs)
        elif role is Role.MARKER:
            events += code_events(
                np.nan_to_num(row.astype(float)), fs, name=name, warn=request.warn
            )

    numbers = np.cumsum([role is Role.SIGNAL for role in roles])
    names = distinct((name or f"ch{n}" for name, n in zip(given, numbers, strict=True)), request)
    rows = choose(names, roles, request.channels)
    data = np.empty((len(rows), signal.shape[1]))
    for out, row in zip(data, rows, strict=True):
        out[:] = signal[row]
    info = left_out(names, rows) if request.channels is None else {}
    return Recording(data, fs, [names[row] for row in rows], events=events, gaps=gaps, info=info)


def recording_from(arrays: Arrays, request: Request) -> Recording:
    members: dict[str, dict[str, np.ndarray]] = {"": {}}
    for name, array in arrays.items():
        members.setdefault(_member(name), {})[name] = array
    runs = [
        _run(members[""] | members[_member(name)], name, request)
        for name in _signals(arrays, request)
    ]
    return joined(runs)
