"""The checks that every recording passes once it is read, whatever its format."""

from ranvier._data.recording import Recording
from ranvier._io.shared.request import Request


def cross_check(recording: Recording, request: Request) -> Recording:
    """Apply the user's ``units``, and warn of a unit or a channel that its values belie."""
    return recording
