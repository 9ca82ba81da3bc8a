"""From a source to decisions as they happen, and recording with cues."""

from ranvier.realtime._cues import Protocol, protocol
from ranvier.realtime._loop import LiveDecision, LiveLoop
from ranvier.realtime._outputs import JsonLines, LslOutlet
from ranvier.realtime._record import record
from ranvier.realtime._report import Report

__all__ = [
    "JsonLines",
    "LiveDecision",
    "LiveLoop",
    "LslOutlet",
    "Protocol",
    "Report",
    "protocol",
    "record",
]
