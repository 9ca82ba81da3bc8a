"""Settling a file's sampling rate, from what the user, the file and its timestamps say."""

from collections.abc import Sequence

import numpy as np

from ranvier._base.arguments import same_rate
from ranvier._base.types import Floats
from ranvier._io.link.counters import counter_of
from ranvier._io.link.gaps import counter_gaps
from ranvier._io.link.stamps import Estimate, estimates, without_losses
from ranvier._io.shared.request import Request

_BRIEF = 1.0  # seconds; stamps on arrival that span less may all belong to one burst
_FASTEST = 50_000  # Hz, of any amplifier
_SETTLE = "give the right rate as fs"


def _lost(counts: Floats | None) -> Floats | None:
    """The samples missing between each row and the next, if the counts tell."""
    if counts is None or counter_of(counts) is None:
        return None
    lost = np.zeros(len(counts) - 1)
    for gap in counter_gaps(counts, 1.0)[0]:
        lost[gap.sample - 1] = gap.duration
    return lost


def _is_brief(seconds: Floats) -> bool:
    return not len(seconds) or bool(np.ptp(seconds) <= _BRIEF)


def _likeliest(found: list[Estimate]) -> Estimate:
    """A usual rate is itself evidence for the reading that gives it."""
    return next((estimate for estimate in found if estimate.is_usual), found[0])


def _objection(found: list[Estimate], rate: float, is_brief: bool) -> Estimate | None:
    """What the stamps show instead, if they rule this rate out."""
    if not found or any(estimate.allows(rate) for estimate in found):
        return None
    shown = _likeliest(found)
    return None if is_brief and not (shown.is_exact and shown.doubt < 1e-3) else shown


def _rival(found: list[Estimate], shown: Estimate, seconds: Floats) -> float | None:
    """Another rate, from a reading that is as good."""
    if not shown.is_usual:
        rivals = [other for other in found if not other.allows(shown.rate)]
    elif shown.is_counted:
        rivals = []
    else:
        rate = shown.plainest()
        rivals = [own for own in found if own.is_usual and own.off(rate) > own.doubt + own.slack]
        rivals += [own for own in found[:1] if not own.allows(shown.rate)]
    if rivals:
        return rivals[0].rate
    lossless = without_losses(seconds)
    if lossless.usual_rates() == [shown.plainest()]:
        return None
    if shown.is_usual and not shown.is_exact and len(usual := shown.usual_rates()) > 1:
        return usual[1]
    if shown.is_counted or shown.off(lossless.rate) <= shown.doubt + shown.slack:
        return None
    # What a clip shows between its long steps may be only the pace of delivery.
    is_mostly_gaps = _is_brief(seconds) and lossless.rate < 0.75 * shown.rate
    return lossless.rate if is_mostly_gaps or (lossless.is_usual and not shown.is_usual) else None


def _measured(
    request: Request, found: list[Estimate], likely: Sequence[float], seconds: Floats
) -> float:
    """For a file that states no rate, read by a user who gives none."""
    is_brief = _is_brief(seconds)
    request.origins["rate"] = "the device and its timestamps"
    for estimate in sorted(found, key=lambda own: own.is_precise and not own.is_usual):
        if fitting := [rate for rate in likely if estimate.allows(rate)]:
            return float(min(fitting, key=estimate.off))
    if len(likely) == 1 and not _objection(found, likely[0], is_brief):
        request.origins["rate"] = "the device"
        return float(likely[0])
    if not found:
        return request.rate()

    shown = _likeliest(found)
    is_one_burst = is_brief and not shown.is_exact and not shown.is_usual
    if not shown.is_precise or (is_one_burst and likely):
        raise ValueError(
            "it does not state its sampling rate, and its timestamps are too few or too uneven to "
            "show it; give that as fs"
        )
    rate = shown.plainest()
    if rival := _rival(found, shown, seconds):
        request.warn(
            f"its timestamps are uneven, and show {rate:g} Hz or else about "
            f"{rival:.4g} Hz; the first is used, so if that is wrong {_SETTLE}"
        )
    elif is_one_burst and shown.slack > 1e-3:
        request.warn(f"{rate:g} Hz rests on under a second of uneven timestamps; {_SETTLE}")
    elif rate > _FASTEST:
        request.warn(f"its timestamps show {rate:g} Hz, so their unit may be misread; {_SETTLE}")
    elif likely and not shown.is_usual:
        request.warn(
            f"its timestamps show {rate:g} Hz, which is used, but the device samples at "
            f"{' or '.join(f'{own:g}' for own in likely)} Hz; if samples were lost, {_SETTLE}"
        )
    request.origins["rate"] = "its timestamps"
    return rate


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
    rates of the device. A stated rate that nothing contradicts is returned whatever the user gave,
    and `read` then refuses the difference.
    """
    seconds = np.empty(0) if seconds is None else seconds
    found = estimates(seconds, _lost(counts)) if len(seconds) else []
    is_brief = _is_brief(seconds)

    if stated is not None:
        request.origins["rate"] = stated_by
        if not (shown := _objection(found, stated, is_brief)):
            return stated
        if request.fs is None:
            trusted = shown.is_usual or (shown.is_exact and shown.is_precise)
            rate = shown.plainest() if trusted else stated
            request.origins["rate"] = "its timestamps" if trusted else stated_by
            request.warn(
                f"the rate from {stated_by} is {stated:g} Hz, but its timestamps show about "
                f"{shown.rate:.4g} Hz; {rate:g} Hz is used, so if that is wrong {_SETTLE}"
            )
            return rate
    if request.fs is None:
        return _measured(request, found, likely, seconds)

    if shown := _objection(found, request.fs, is_brief):
        conflict = f"its timestamps show about {shown.rate:.4g} Hz, not {request.fs:g} Hz"
        # Exact stamps are the file's own word. Any other reading of them is a guess.
        is_backed = any(same_rate(request.fs, rate) for rate in [*likely, stated or 0])
        if shown.is_exact and len(found) == 1 and not is_backed:
            raise ValueError(conflict)
        request.warn(f"{conflict}; fs is used")
    return request.rate()


def second_copies(
    request: Request, signal: Floats, seconds: Floats | None, counts: Floats | None
) -> np.ndarray:
    """Which samples to leave out, in a file that has every one twice.

    A Myo's stamps and a Ganglion's counts come in pairs too, but their samples differ, and their
    counts skip none.
    """
    none = np.zeros(signal.shape[1], bool)
    witnesses = [column for column in (seconds, counts) if column is not None]
    if not witnesses or len(none) < 16:
        return none
    repeats = np.logical_and.reduce([np.diff(column, prepend=np.nan) == 0 for column in witnesses])
    counter = None if counts is None else counter_of(counts)
    if not (counter and (counter.step, counter.samples) == (2, 2) and seconds is not None):
        for row in signal:
            repeats[1:] &= row[1:] == row[:-1]
    if not 0.45 <= repeats.mean() <= 0.55 or np.mean(repeats[1:] != repeats[:-1]) < 0.9:
        return none
    found = [] if seconds is None else estimates(seconds)
    if request.fs and found and found[0].is_precise and found[0].allows(request.fs):
        request.warn(f"each row is doubled; both are kept, since fs is {request.fs:g}")
        return none
    request.warn("each row is doubled, so the second of each pair is left out")
    return np.asarray(repeats)
