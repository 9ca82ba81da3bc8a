"""Voltages in µV, for a reader that has the file's own numbers and its words for their units."""

from ranvier._data.recording import Recording
from ranvier._io.shared.crosscheck import rows_in_users_units
from ranvier._io.shared.lsl_units import scale
from ranvier._io.shared.request import Request


def stated_rows(recording: Recording, request: Request) -> set[int]:
    """The channels whose unit the user has stated: the signal, or else all that were asked for."""
    return set() if request.units is None else set(rows_in_users_units(recording.channel_names))


def convert_voltages(recording: Recording, request: Request) -> None:
    """In place. The signal is left as it is stored if the user has stated its unit."""
    stated = stated_rows(recording, request)
    for at in range(len(recording.units)):
        if at not in stated:
            recording.units[at], gain = scale(recording.units[at], "other")
            if gain != 1:
                recording.data[at] *= gain
