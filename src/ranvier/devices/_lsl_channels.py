"""The channels of an LSL stream, from its description."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ranvier._data.channels import MICROVOLTS
from ranvier._data.roles import Role, role_of
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request
from ranvier.devices._emotiv_samples import is_electrode

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_PREFIXES |= dict.fromkeys(["u", "µ", "\N{GREEK SMALL LETTER MU}"], 1.0)
# Types of channel whose unit in MNE is the volt. An empty one is taken to be such.
_ELECTRICAL = ("", "eeg", "emg", "eog", "ecg", "ekg", "exg", "ecog", "seeg", "dbs", "bio")


@dataclass(frozen=True)
class Channel:
    row: int
    name: str
    unit: str
    gain: float


def scale(unit: str, kind: str) -> tuple[str, float]:
    """The unit to give a channel of that type, and what to multiply its values by."""
    unit = unit.strip()
    if unit in MICROVOLTS:
        return "µV", MICROVOLTS[unit]
    if spelt := re.fullmatch(r"(\w*?)[ _-]?v(olts?)?", unit.lower()):
        return ("µV", _PREFIXES[spelt[1]]) if spelt[1] in _PREFIXES else (unit, 1.0)
    if re.fullmatch(r"-?\d{1,2}", unit) and int(unit) <= 0:
        # MNE-LSL gives the power of ten of whichever unit goes with the type.
        return ("µV", 10.0 ** (int(unit) + 6)) if kind.lower() in _ELECTRICAL else ("", 1.0)
    return unit, 1.0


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
