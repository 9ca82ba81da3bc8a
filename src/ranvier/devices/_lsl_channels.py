"""The channels of an LSL stream, from its description."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ranvier._data.roles import Role, role_of
from ranvier._io.shared.lsl_units import scale
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request
from ranvier.devices._emotiv_samples import is_electrode


@dataclass(frozen=True)
class Channel:
    row: int
    name: str
    unit: str
    gain: float


def signal_channels(info: Any) -> list[Channel]:
    """Those that hold signal or motion, and not counters, timestamps, flags or markers."""
    described, node = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):  # a missing element reads as empty
        described.append([node.child_value(field) for field in ("label", "unit", "type")])
        node = node.next_sibling()
    names = distinct((label for label, _, _ in described), Request(Path(info.name()), None, None))
    is_emotiv = info.name().startswith("EmotivDataStream-EEG")
    channels = []
    for row, (name, (_, unit, kind)) in enumerate(zip(names, described, strict=True)):
        role = role_of(name)
        if is_electrode(name) if is_emotiv else role in (Role.SIGNAL, Role.MOTION):
            channels.append(
                Channel(row, name, *scale(unit, "motion" if role is Role.MOTION else kind))
            )
    if not channels:
        raise ValueError(f"the LSL stream {info.name()!r} has no signal, only {names}")
    return channels
