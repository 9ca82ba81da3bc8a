"""A cell is one kernel at one shape. A kernel is a function that draws a cell and gives a race."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ranvier._base.types import Floats
from ranvier.bench._case import MismatchError

FS = 256
MOST_CHANNELS = 1024
_MOST_SAMPLES = 2**22
_PEER_NANOSECONDS = 40e6  # about the longest that a peer's call may take, at a size of 1

_Option = TypeVar("_Option")
Call: TypeAlias = Callable[[], Any]
Cost: TypeAlias = float | Callable[[int, int], float]


@dataclass(frozen=True)
class Race:
    """Calls that do the same work. A peer that raises ImportError is left out."""

    ours: Call
    peers: Mapping[str, Call]  # each name starts with its library's
    tolerance: float = 1e-8  # float32 cells are given at least 2e-3
    scale: float | None = None  # what an error is small against; by default, the mean magnitude
    n_checked_calls: int = 1  # more for calls that move along a stream
    compared: Callable[[Any], Any] = np.asarray  # the part of a result that both sides give

    def compare(self, ours: Any, theirs: Any, peer: str, single: bool) -> None:
        ours, theirs = self.compared(ours), self.compared(theirs)
        if ours.shape != theirs.shape:
            raise MismatchError(f"our result is {ours.shape} and {peer}'s is {theirs.shape}")
        tolerance = max(self.tolerance, 2e-3 if single else 0)
        if ours.dtype.kind in "fc":
            size = np.abs(theirs)
            allowed = tolerance * (size + (self.scale or size.mean()))
            same = np.isfinite(size).all() and np.all(np.abs(ours - theirs) <= allowed)
        else:  # labels, of which rounding may change one on a boundary
            same = np.mean(ours != theirs) <= tolerance
        if not same:
            raise MismatchError(f"our result differs from {peer}'s")


class Cell:
    """Draws a cell's settings, and notes them by name. Those that are ``given`` are not drawn."""

    def __init__(self, rng: np.random.Generator, size: float = 1.0, **given: Any) -> None:
        self.rng = rng
        self.settings: dict[str, Any] = {}
        self._budget = size * _PEER_NANOSECONDS
        self._given = given

    @property
    def single(self) -> bool:
        return self.settings.get("dtype") == "float32"

    def _note(self, name: str, drawn: Any) -> Any:
        self.settings[name] = self._given.get(name, drawn)
        return self.settings[name]

    def pick(self, name: str, options: Iterable[_Option]) -> _Option:
        listed = list(options)
        chosen: _Option = self._note(name, listed[self.rng.integers(len(listed))])
        return chosen

    def count(
        self, name: str, low: int, high: int, cost: Callable[[int], float] | None = None
    ) -> int:
        """From ``low`` to ``high``, evenly in the logarithm, while its ``cost`` in ns allows."""
        while cost and high > low and cost(high) > self._budget:
            high = max(low, high * 7 // 8)
        drawn = math.exp(self.rng.uniform(math.log(low), math.log(high + 1)))
        return int(self._note(name, min(max(int(drawn), low), high)))

    def laid_out(self, values: Floats) -> Floats:
        """``values`` in a drawn type and layout."""
        values = values.astype(self.pick("dtype", ["float64", "float32"]), copy=False)
        layout = self.pick("layout", ["C", "C", "channels-last", "strided"])
        if layout == "channels-last":
            return np.ascontiguousarray(values.mT).mT
        return np.repeat(values, 2, axis=-1)[..., ::2] if layout == "strided" else values

    def shape(
        self,
        cost: Cost,
        *,
        shortest: int | Callable[[int], int] = 16,
        fewest_channels: int = 1,
        fewest_trials: int | None = None,
    ) -> tuple[int, ...]:
        """``(channels, samples)``, with trials before them if ``fewest_trials`` is given.

        ``cost`` is about the peer's ns for one sample, or a function of the channels and samples
        that gives them for one trial. ``shortest`` may be a function of the channels.
        """
        of_trial = cost if callable(cost) else lambda c, n: cost * c * n
        least = shortest if callable(shortest) else lambda c: shortest
        trials = fewest_trials or 1
        c = self.count(
            "channels", fewest_channels, MOST_CHANNELS, lambda c: trials * of_trial(c, least(c))
        )
        n = self.count("samples", least(c), _MOST_SAMPLES, lambda n: trials * of_trial(c, n))
        if fewest_trials is None:
            return c, n
        return self.count("trials", trials, 10_000, lambda k: k * of_trial(c, n)), c, n

    def noise(self, cost: Cost, **limits: Any) -> Floats:
        """White noise of a drawn `shape`, type and layout."""
        return self.laid_out(self.rng.standard_normal(self.shape(cost, **limits)))

    def noise_and_axis(self, cost: Cost, **limits: Any) -> tuple[Floats, int]:
        """The same for a call that takes an axis, where channels-last may also mean axis 0."""
        x = self.noise(cost, **limits)
        if self.settings["layout"] == "channels-last" and self.pick("axis", [0, -1]) == 0:
            return x.T, 0
        return x, -1


Kernel: TypeAlias = Callable[[Cell], Race]
