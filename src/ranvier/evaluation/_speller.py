"""How fast a speller is, and how that depends on repetitions, channels and bands."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.special import xlogy
from sklearn.base import clone

from ranvier._base.arguments import count, number, positive, share
from ranvier._base.jobs import run_jobs
from ranvier._base.progress import Progress
from ranvier._base.table import Table
from ranvier._base.types import Band
from ranvier._data.recording import Epochs
from ranvier._data.speller_layout import Layout
from ranvier._data.trial_sets import pick
from ranvier.decoders import Flashes, P300Speller
from ranvier.evaluation._scores import wilson_interval


def information_transfer_rate(n_classes: int, accuracy: float, seconds: float) -> float:
    """Wolpaw's bits a minute, for choices that take ``seconds`` each; 0 at or below chance."""
    n = count(n_classes, "n_classes", 2)
    p = share(accuracy, "accuracy")
    seconds = positive(seconds, "seconds")
    nats = np.log(n) + xlogy(p, p) + xlogy(1 - p, (1 - p) / (n - 1))
    return float(max(nats, 0) / np.log(2) * 60 / seconds) if p > 1 / n else 0.0


def _spell_run(
    speller: P300Speller, runs: Sequence[Flashes], test: int, channels: Any, lengths: list[int]
) -> list[list[str]]:
    """For each number of flashes, the letters of one run, from a speller of the others."""

    def chosen(epochs: Epochs) -> Any:
        return epochs if channels is None else pick(epochs, channels)

    train = Epochs.concatenate(chosen(run.epochs) for i, run in enumerate(runs) if i != test)
    spelt, model = [], None
    letters = runs[test].by_letter()
    for n in lengths:
        # The study trains on averages of as many repetitions as it tests on.
        if speller.recipe != "default" and speller.n_averaged is None:
            n_averaged = n // len(Layout.of(speller.matrix, speller.codes).codes)
            model = clone(speller).set_params(n_averaged=n_averaged).fit(train, train.labels)
        elif model is None:
            model = clone(speller).fit(train, train.labels)
        spelt.append([model.spell(chosen(own.epochs[:n]), own.codes[:n]) for own in letters])
    return spelt


def speller_sweep(
    speller: P300Speller,
    runs: Sequence[Flashes],
    *,
    repetitions: Iterable[int] | None = None,
    channels: Iterable[Sequence[Any] | None] = (None,),
    bands: Iterable[Band | None] = (None,),
    between_letters: float = 0.0,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Table:
    """Letter accuracy and bit rate, with each run spelt by a ``speller`` trained on the others.

    A row has ``channels``, ``band``, ``repetitions``, the ``text`` spelt, the number of
    ``letters``, ``accuracy`` with its 95 % interval from ``low`` to ``high``, and
    ``bits_per_minute``.

    Parameters
    ----------
    runs : two or more `ranvier.decoders.Flashes` whose targets are known
        To leave out one letter at a time, pass one run's ``by_letter()``.
    repetitions : numbers
        By default, from 1 to as many as every letter has.
    channels : lists of channels
    bands : pairs of edges
        Every combination is tried. None stands for all channels, or the speller's own band.
    between_letters : float
        The seconds that the bit rate counts for each letter, besides the flashing.
    n_jobs, progress
        As for `evaluate`.
    """
    if isinstance(runs, Flashes) or len(runs := list(runs)) < 2:
        raise ValueError("too few runs: a sweep needs a list of two or more")
    if number(between_letters, "between_letters") < 0:
        raise ValueError(f"between_letters must not be negative, got {between_letters}")
    layout, letters, truth = Layout.of(speller.matrix, speller.codes), [], []
    for index, run in enumerate(runs):
        run._check_layout(layout)
        for letter in run.by_letter():
            if letter.is_target is None:
                raise ValueError(f"run {index} does not say which flashes held the target")
            letters.append(letter)
            truth.append(layout.target(letter.codes, letter.is_target))
    n_codes = len(layout.codes)
    if not (most := min(map(len, letters)) // n_codes):
        raise ValueError(f"a letter has fewer flashes than the {n_codes} of one repetition")
    asked = range(1, most + 1) if repetitions is None else repetitions
    counts = [count(n, "repetitions", maximum=most) for n in asked]
    interval = float(np.mean(np.concatenate([np.diff(letter.onsets) for letter in letters])))

    settings = list(product(channels, bands))
    if any(isinstance(chosen, str) for chosen, _ in settings):
        raise ValueError("channels must be a list of lists, such as [['Cz'], ['Cz', 'Pz']]")
    calls = [
        (
            speller if band is None else clone(speller).set_params(band=band),
            runs,
            test,
            chosen,
            [n * n_codes for n in counts],
        )
        for chosen, band in settings
        for test in range(len(runs))
    ]
    results, rows = run_jobs(_spell_run, calls, n_jobs, progress, "Spelling"), []
    for (at, setting), (k, n) in product(enumerate(settings), enumerate(counts)):
        spelt = [s for run in results[at * len(runs) : (at + 1) * len(runs)] for s in run[k]]
        accuracy = float(np.mean(np.array(spelt) == truth))
        rate = information_transfer_rate(
            len(layout.symbols), accuracy, n * n_codes * interval + between_letters
        )
        rows.append(
            [
                *setting,
                n,
                "".join(spelt),
                len(truth),
                accuracy,
                *wilson_interval(accuracy, len(truth)),
                rate,
            ]
        )
    headings = "channels band repetitions text letters accuracy low high bits_per_minute"
    return Table(headings.split(), rows)
