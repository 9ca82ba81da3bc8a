"""What each signal of an EDF or BDF file is for, and which rate is the recording's."""

import re
from collections import Counter
from dataclasses import dataclass

from ranvier._data.channels import MICROVOLTS
from ranvier._data.roles import Role, choose, emotiv_role, is_unicorn, role_of, unicorn_role
from ranvier._io.edf.header import Header, Signal
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request

_SLOWEST_ELECTRODE = 50.0  # Hz; a slower channel holds breathing, an envelope or a trend
_EEG = re.compile(r"eeg|(fp|af|fc|ft|cp|tp|po|[fctpo])(\d{1,2}|z)(?![a-z\d])", re.IGNORECASE)
_TRIGGER = re.compile(r"status|(dig )?d?trig(ger)?[ _]?\d*", re.IGNORECASE)
# Ranvier's own files have always opened with these, which `role_of` does not take for signal.
_SIGNAL_IN_OUR_FILES = re.compile(
    r"(?i)[\W_]*(nseq|validation[\W_]*indicator|gyr[\W_]*([xyzw]|channel[\W_]+\d+))[\W_]*"
)


@dataclass(frozen=True)
class Channel:
    signal: Signal
    name: str
    unit: str
    fs: float
    role: Role


def is_emotiv(names: list[str]) -> bool:
    return {"counter", "interpolated"} <= {name.casefold() for name in names}


def marks_losses(names: list[str], header: Header) -> bool:
    """Whether it is from a device whose counter and flags are known."""
    return is_emotiv(names) or (is_unicorn(names) and not header.by_ranvier)


def _is_trigger(name: str, header: Header) -> bool:
    if header.by_ranvier:  # whose files keep the channels that they have always had
        return header.sample_bytes == 3 and name.casefold() == "status"
    return bool(_TRIGGER.fullmatch(name))


def channels_of(header: Header, request: Request) -> list[Channel]:
    signals = [s for s in header.signals if s.n_samples and not s.holds_annotations]
    if signals and not header.record_seconds:
        raise ValueError("its records last 0 s, so it has no sampling rate")
    names = distinct((signal.label for signal in signals), request)
    emotiv = is_emotiv(names)
    role_by_device = (
        emotiv_role if emotiv else unicorn_role if marks_losses(names, header) else role_of
    )
    channels = []
    for signal, name in zip(signals, names, strict=True):
        role = role_by_device(name)
        if header.by_ranvier and not emotiv and _SIGNAL_IN_OUR_FILES.fullmatch(name):
            role = Role.SIGNAL
        if _is_trigger(name, header):
            role = Role.MARKER
        # Emotiv gives every signal, even the battery, the unit uV.
        unit = "" if emotiv and role is not Role.SIGNAL else signal.unit
        fs = float(signal.n_samples / header.record_seconds)
        channels.append(Channel(signal, name, unit, fs, role))
    return channels


def _likeness(channel: Channel) -> int:
    """2 if it is named as EEG, 1 if it could be from any electrode, and otherwise 0."""
    is_voltage = not channel.unit or channel.unit in MICROVOLTS
    if channel.fs < _SLOWEST_ELECTRODE or not is_voltage:
        return 0
    return 2 if _EEG.match(channel.name) else 1


def _main_rate(channels: list[Channel]) -> float:
    """The commonest, unless faster channels look more like EEG, as in a sleep study."""
    counts = Counter(channel.fs for channel in channels)
    commonest = max(counts, key=lambda fs: (counts[fs], fs))
    candidates = (channel for channel in channels if channel.fs >= commonest)
    return max(candidates, key=lambda c: (_likeness(c), counts[c.fs], c.fs)).fs


def chosen_rows(channels: list[Channel], request: Request) -> list[int]:
    """Of those to read, which share one rate."""
    rows = choose([c.name for c in channels], [c.role for c in channels], request.channels)
    if not rows:
        return []
    wanted = [channels[row] for row in rows]
    fs = _main_rate(wanted)
    if other := ", ".join(f"{c.name!r} at {c.fs:g} Hz" for c in wanted if c.fs != fs):
        if request.channels is not None:
            raise ValueError(f"the channels differ in rate: {other}, and the rest at {fs:g} Hz")
        request.warn(f"read the channels at {fs:g} Hz, but not {other}; ask with channels=")
    return [row for row in rows if channels[row].fs == fs]
