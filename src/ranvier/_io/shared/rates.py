"""Settling a file's sampling rate, from what the user, the file and its timestamps say."""

from collections.abc import Sequence

from ranvier._base.types import Floats
from ranvier._io.link import stamps
from ranvier._io.shared.request import Request


def settle_rate(
    request: Request,
    *,
    stated: float | None = None,
    stated_by: str = "its header",
    seconds: Floats | None = None,
    counts: Floats | None = None,
    likely: Sequence[float] = (),
) -> float:
    """The rate, whose origin it notes. Every reader that has more than a header's word asks here.

    ``seconds`` and ``counts`` are a timestamp and a counter for each sample, and ``likely`` are the
    rates of the device.
    """
    if stated is not None:
        request.origins["rate"] = stated_by
        return stated
    rate = stamps.rate(seconds, request.fs, likely) or request.rate()
    request.origins["rate"] = "fs=" if request.fs else "its timestamps"
    return rate
