from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ranvier._base.arguments import choice, number
from ranvier._base.table import Table
from ranvier._base.types import Floats, Indices, Labels
from ranvier._data.labels import check_labels, given_or_own
from ranvier._data.recording import Epochs, ours
from ranvier._data.signal import check_finite, rate_of
from ranvier._data.transformer import check_epochs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Erp:
    """Each class's average response. Get one from `average`.

    Attributes
    ----------
    classes, counts : (classes,) arrays
    mean, std : (classes, channels, samples) arrays
        ``std`` is the variability from trial to trial, over N − 1. It is NaN for a single trial.
    times : (samples,) array
        In seconds after the event.
    channel_names, units : lists of str
    """

    classes: Labels
    counts: Indices
    mean: Floats
    std: Floats
    times: Floats
    channel_names: list[str]
    units: list[str]

    @property
    def standard_error(self) -> Floats:
        """The uncertainty of ``mean``."""
        error: Floats = self.std / np.sqrt(self.counts, dtype=self.std.dtype)[:, None, None]
        return error

    def compare(self, first: Any, second: Any) -> tuple[Floats, Floats]:
        """The ``(channels, samples)`` difference of two classes' means, and its p values.

        They are of Welch's t-test, corrected over all channels and samples for a false discovery
        rate (Benjamini-Hochberg). Where neither class varies, p is 1 if they agree and else 0.
        """
        classes = self.classes.tolist()
        pair = [classes.index(choice(label, classes, "class")) for label in (first, second)]
        if self.counts[pair].min() < 2:
            raise ValueError("too few trials: a comparison needs two of each class")
        sides = [(self.mean[i], self.std[i].astype(float), self.counts[i]) for i in pair]
        difference = sides[0][0] - sides[1][0]
        with np.errstate(divide="ignore", invalid="ignore"):
            p = stats.ttest_ind_from_stats(*sides[0], *sides[1], equal_var=False).pvalue
        p = np.where(np.isnan(p), difference == 0, p)
        return difference, stats.false_discovery_control(p.ravel()).reshape(p.shape)

    def table(self) -> Table:
        """A row for each class, channel and time; its ``to_csv`` saves them."""
        rows = (
            (label, name, time, mean, std, n)
            for label, n, means, stds in zip(
                self.classes, self.counts, self.mean, self.std, strict=True
            )
            for name, *channel in zip(self.channel_names, means, stds, strict=True)
            for time, mean, std in zip(self.times, *channel, strict=True)
        )
        return Table(["class", "channel", "time", "mean", "std", "trials"], rows)

    def __repr__(self) -> str:
        counts = dict(zip(self.classes.tolist(), self.counts.tolist(), strict=True))
        span = f"{self.times[0]:g} to {self.times[-1]:.3g} s"
        return f"<Erp: {len(self.channel_names)} channels, {span}, {counts}>"


def average(
    epochs: ArrayLike,
    labels: ArrayLike | None = None,
    *,
    fs: float | None = None,
    start: float | None = None,
    baseline: tuple[float | None, float | None] | None = None,
) -> Erp:
    """Average ``(epochs, channels, samples)`` by class. `Epochs` need no ``labels`` or ``fs``.

    ``start`` is the time of an epoch's first sample, in seconds after its event: by default that
    of the `Epochs`, or 0. With a ``baseline``, each trial's mean from its first time up to its
    second is removed beforehand; None is the start or the end.
    """
    epochs = ours(epochs)
    if (rate := rate_of(epochs, fs, "epochs")) is None or (
        labels is None and not isinstance(epochs, Epochs)
    ):
        raise ValueError("give labels and fs; only Epochs carry their own")
    data = check_finite(check_epochs(epochs, name="epochs"))
    labels = check_labels(given_or_own(labels, epochs), len(data))
    described = epochs if isinstance(epochs, Epochs) else Epochs(data, labels, rate)
    first = described.start if start is None else number(start, "start")
    times = first + np.arange(data.shape[2]) / rate
    exact = data.astype(np.float64, copy=False)
    if baseline is not None:
        # Half a sample of slack keeps rounding in the times from moving an edge.
        low, high = (
            end if edge is None else number(edge, "baseline") - 0.5 / rate
            for edge, end in zip(baseline, (-np.inf, np.inf), strict=True)
        )
        if not (quiet := (low <= times) & (times < high)).any():
            raise ValueError(
                f"the baseline {baseline} holds none of the epochs' {times[0]:g} to "
                f"{times[-1]:.3g} s; start is the time of their first sample"
            )
        exact = exact - exact[..., quiet].mean(axis=-1, keepdims=True)

    classes, counts = np.unique(labels, return_counts=True)
    mean, std = np.full((2, len(classes), *data.shape[1:]), np.nan, data.dtype)
    for index, label in enumerate(classes):
        own = exact[labels == label]
        spread = own - own[0]  # exactly zero where nothing varies
        mean[index] = own[0] + spread.mean(axis=0)
        if len(own) > 1:
            std[index] = spread.std(axis=0, ddof=1)
    return Erp(
        classes=classes,
        counts=counts,
        mean=mean,
        std=std,
        times=times,
        channel_names=list(described.channel_names),
        units=list(described.units),
    )
