"""Arming a stream with a wake gesture."""

from typing import Any, cast

from ranvier import _core
from ranvier._base.arguments import choice, same_rate, samples
from ranvier._base.types import OnBad
from ranvier.decoders._framework.decoder import Decoder
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage

_AWAKE = 5.0  # seconds


def _check_same_signal(ours: Montage, theirs: Montage) -> None:
    if not same_rate(ours.fs, theirs.fs) or ours.n_filtered != theirs.n_channels:
        raise ValueError(
            f"the wake decoder takes {theirs.n_channels} channels at {theirs.fs:g} Hz, and this "
            f"one {ours.n_filtered} at {ours.fs:g} Hz"
        )
    for what in ("channel_names", "units"):
        own, other = getattr(ours, what), getattr(theirs, what)
        if own and other and own[: len(other)] != other:
            raise ValueError(f"the wake decoder's {what} are {other}, and this one's are {own}")


def _other_waker(wake: Any, montage: Montage, on_bad: OnBad) -> tuple[Any, int]:
    decoder, label = wake if isinstance(wake, tuple) else (wake, None)
    if not hasattr(decoder, "_commands"):
        raise TypeError(
            f"a {type(decoder).__name__} cannot wake a stream; use a GestureEventDecoder"
        )
    native = decoder.stream(on_bad=on_bad)._native
    _check_same_signal(montage, decoder._front.montage)
    commands = decoder._commands()
    if label is None and len(commands) > 1:
        raise ValueError(
            f"the wake decoder has the gestures {commands}; choose one with wake=(decoder, label)"
        )
    label = commands[0] if label is None else choice(label, commands, "wake gesture")
    return native, commands.index(label)


def armed(stream: DecoderStream, wake: Any, awake: float | None, on_bad: OnBad) -> DecoderStream:
    """``wake`` is one of the stream's labels, an event decoder, or that and its label."""
    if wake is None:
        if awake is not None:
            raise ValueError("awake is how long a wake gesture lasts, and needs a wake")
        return stream
    labels = list(stream._labels[1:])  # the first is None
    if isinstance(wake[0] if isinstance(wake, tuple) and len(wake) == 2 else wake, Decoder):
        waker, index = _other_waker(wake, stream._montage, on_bad)
    elif not labels:
        raise TypeError(f"wake must be a GestureEventDecoder, got {wake!r}")
    else:
        waker = stream._native
        index = labels.index(choice(wake, labels, "wake gesture"))
    seconds = _AWAKE if awake is None else awake
    n_samples = samples(seconds, stream._montage.fs, "awake")
    commands = cast("_core.DecoderStream", stream._native)
    stream._native = _core.ArmedStream(commands, waker, index, min(n_samples, 2**60))
    return stream
