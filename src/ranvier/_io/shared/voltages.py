"""Voltages in µV, for a reader that has the file's own numbers and its words for their units."""

from ranvier._data.recording import Recording
from ranvier._data.roles import Role, role_of
from ranvier._io.shared.lsl_units import scale
from ranvier._io.shared.request import Request


def convert_voltages(recording: Recording, request: Request) -> None:
    """In place. The signal is left as it is stored if the user has stated its unit."""
    for at, name in enumerate(recording.channel_names):
        if request.units is None or role_of(name) is not Role.SIGNAL:
            recording.units[at], gain = scale(recording.units[at], "other")
            if gain != 1:
                recording.data[at] *= gain
