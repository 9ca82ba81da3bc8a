"""From a source to decisions as they happen, and recording with cues."""

from typing import TYPE_CHECKING

from ranvier._base import lazy as _lazy
from ranvier.realtime._cues import Protocol, protocol
from ranvier.realtime._record import record
from ranvier.realtime._report import Report

if TYPE_CHECKING:
    from ranvier.realtime._decision import LiveDecision
    from ranvier.realtime._device_outputs import OscOutput, SerialOutput, UdpOutput
    from ranvier.realtime._loop import LiveLoop
    from ranvier.realtime._outputs import JsonLines, LslOutlet

__all__ = [
    "JsonLines",
    "LiveDecision",
    "LiveLoop",
    "LslOutlet",
    "OscOutput",
    "Protocol",
    "Report",
    "SerialOutput",
    "UdpOutput",
    "protocol",
    "record",
]

# These bring in the decoders, and so scikit-learn, which recording does not need.
__getattr__ = _lazy.exports(
    __name__,
    {
        "._decision": ["LiveDecision"],
        "._device_outputs": ["OscOutput", "SerialOutput", "UdpOutput"],
        "._loop": ["LiveLoop"],
        "._outputs": ["JsonLines", "LslOutlet"],
    },
)


def __dir__() -> list[str]:
    return __all__
