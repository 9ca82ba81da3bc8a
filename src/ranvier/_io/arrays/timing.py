"""The rate and the timestamps among a file's named arrays."""

import re
from collections.abc import Mapping
from itertools import takewhile

import numpy as np

from ranvier._base.arguments import same_rate
from ranvier._data.events import Gap
from ranvier._data.roles import Role, role_of
from ranvier._io.link.gaps import stamp_gaps
from ranvier._io.link.stamps import in_seconds
from ranvier._io.shared.bids_files import sidecar_rate
from ranvier._io.shared.limits import check_rate
from ranvier._io.shared.rates import settle_rate
from ranvier._io.shared.request import Request

Arrays = Mapping[str, np.ndarray]

# Matched against a field's name in lower case, without punctuation.
_RATE = re.compile(
    r"(?P<before>eeg|emg|data|signal)?"
    r"(?:(?P<sure>fs|fsamp(?:le|ling)?|sfreq|srate|samp(?:le|ling)?(?:rate|freq(?:uency)?))"
    r"|rate|(?P<vague>freq(?:uency)?|sr|sf|hz))"
    r"(?:in)?(?P<unit>k?hz)?(?P<after>eeg|emg)?"
)
_FASTEST_STIMULUS = 100.0  # Hz. A lower "frequency" may be that of a flicker, or of the mains.


def field_of(name: str) -> str:
    return name.rpartition(".")[2]


def is_numeric(array: np.ndarray) -> bool:
    return array.dtype.kind in "biuf"


def nearness(name: str, signal: str) -> tuple[int, bool]:
    """How many structures hold both, and whether it lies outside the cells that are not its."""
    pairs = zip(name.split(".")[:-1], signal.split(".")[:-1], strict=False)
    n_shared = len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))
    return n_shared, "{" not in "".join(name.split(".")[n_shared:])


def stated_rate(arrays: Arrays, signal: str, request: Request) -> tuple[float, str] | None:
    """The rate that belongs to the array called ``signal``, and the name of its variable."""
    ranked: dict[tuple[int, ...], dict[str, float]] = {}
    for name, array in arrays.items():
        match = _RATE.fullmatch(re.sub(r"[\W_]", "", field_of(name).lower()))
        if not match or array.size != 1 or not is_numeric(array):
            continue
        rate = float(array.item()) * (1e3 if match["unit"] == "khz" else 1.0)
        if match["vague"] and (request.fs is not None or not rate >= _FASTEST_STIMULUS):
            continue
        n_shared, is_within_reach = nearness(name, signal)
        if not is_within_reach:  # it belongs to another run
            continue
        owner = match["before"] or match["after"]
        is_own = 0 if not owner else 1 if owner in signal.lower() else -1
        rank = (not match["vague"], n_shared, is_own, bool(match["sure"]))
        ranked.setdefault(rank, {})[name] = rate
    if not ranked:
        return None
    best = ranked[max(ranked)]
    rates = {check_rate(rate, name): name for name, rate in best.items()}
    if len(rates) == 1:
        return rates.popitem()
    for rate, name in rates.items():
        if request.fs is not None and same_rate(request.fs, rate):
            return rate, name
    raise ValueError(f"it states several rates, {best}; choose one with fs=")


def is_time(name: str) -> bool:
    return role_of(field_of(name)) is Role.TIME


def rate_and_gaps(
    arrays: Arrays, signal: str, stamps: tuple[str, np.ndarray] | None, request: Request
) -> tuple[float, list[Gap]]:
    """``stamps`` are the name and the values of a time for each sample."""
    rate, stated_by = None, ""
    if found := stated_rate(arrays, signal, request):
        rate, stated_by = found[0], f"the variable {found[1]!r}"
    elif request.fs is None and (found := sidecar_rate(request.path)):
        rate, stated_by = found
    seconds = None
    if stamps is not None:
        seconds = in_seconds(stamps[1].astype(float), field_of(stamps[0]), rate or request.fs)
    fs = settle_rate(request, stated=rate, stated_by=stated_by, seconds=seconds)
    return fs, [] if seconds is None else stamp_gaps(seconds, fs)
