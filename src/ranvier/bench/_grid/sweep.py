"""Drawing, checking and timing the cells, and summing them up."""

import statistics
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ranvier._base.arguments import choice
from ranvier.bench._case import MismatchError
from ranvier.bench._grid import (
    classifiers,
    connectivity,
    features,
    filters,
    signal,
    spatial,
    spectral,
)
from ranvier.bench._grid.cell import Call, Cell, Kernel, Race
from ranvier.bench._timing import seconds_per_call, take_turns

KERNELS: dict[str, Kernel] = {
    f"{family.__name__.rpartition('.')[2]}.{name}": kernel
    for family in (filters, signal, features, spectral, spatial, connectivity, classifiers)
    for name, kernel in family.KERNELS.items()
}
_STANDARD = ("NumPy", "SciPy", "scikit-learn")
_CLOSE = 1.2


def select_kernels(names: Sequence[str]) -> list[str]:
    """A name is one kernel (``spectral.welch``), any ``welch``, or all of ``spectral``."""
    meanings: dict[str, list[str]] = {}
    for kernel in KERNELS:
        for name in kernel.split("."):
            meanings.setdefault(name, []).append(kernel)
    chosen = [
        [name] if name in KERNELS else meanings[choice(name, meanings, "kernel")] for name in names
    ]
    return [kernel for kernel in KERNELS if not names or any(kernel in some for some in chosen)]


def _checked_peers(race: Race, single: bool) -> dict[str, Call]:
    """The peers that are installed. Raises MismatchError if one gives another result."""
    peers = dict(race.peers)
    for _ in range(race.n_checked_calls):
        ours = race.ours()
        for name, peer in list(peers.items()):
            try:
                race.compare(ours, peer(), name, single)
            except ImportError:
                del peers[name]
    return peers


def _contenders(peers: dict[str, Call]) -> dict[str, Call]:
    """Without those that are far behind a standard peer, which would only use up time."""
    if len(peers) == 1:
        return peers
    times = {name: seconds_per_call(peer, 1) for name, peer in peers.items()}
    standard = min(taken for name, taken in times.items() if name.startswith(_STANDARD))
    return {name: peer for name, peer in peers.items() if times[name] < 2 * standard + 2e-4}


def _time(ours: Call, peers: dict[str, Call], seconds: float) -> dict[str, Any]:
    our_time, *others = take_turns([(call, 1) for call in (ours, *peers.values())], seconds)
    times = dict(zip(peers, others, strict=True))
    standard = min((name for name in times if name.startswith(_STANDARD)), key=times.__getitem__)
    fastest = min(times, key=times.__getitem__)
    return {
        "seconds": our_time,
        **{
            key: {"peer": name, "seconds": times[name], "ratio": times[name] / our_time}
            for key, name in (("standard", standard), ("fastest", fastest))
        },
    }


def measure_cell(kernel: str, index: int, seed: int, size: float, seconds: float) -> dict[str, Any]:
    """A cell does not depend on the others, so it comes again when its kernel runs alone."""
    cell = Cell(np.random.default_rng([seed, zlib.crc32(kernel.encode()), index]), size)
    row = {"kernel": kernel, "settings": cell.settings}
    try:
        race = KERNELS[kernel](cell)
        peers = _contenders(_checked_peers(race, cell.single))
    except MismatchError as error:
        return row | {"mismatch": str(error)}
    except (ArithmeticError, ValueError) as error:
        raise RuntimeError(f"{kernel} at {cell.settings}, seed {seed}: {error}") from error
    timed = _time(race.ours, peers, seconds)
    # The worst of hundreds of short timings is mostly noise. The second result stands either way.
    if timed["standard"]["ratio"] < _CLOSE:
        timed = _time(race.ours, peers, 4 * seconds)
    return row | timed


def summarize_grid(cells: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Of timed cells: against NumPy, SciPy and scikit-learn, and against every peer."""
    listed = list(cells)
    ratios = {key: [cell[key]["ratio"] for cell in listed] for key in ("standard", "fastest")}
    return {
        key: {
            "geometric_mean": statistics.geometric_mean(values),
            "worst": min(values),
            "slower": sum(value < 1 for value in values),
        }
        for key, values in ratios.items()
        if values
    }
