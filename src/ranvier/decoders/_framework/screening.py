"""How loud a decoder's epochs usually are, which tells the wild ones in training and live."""

import warnings
from dataclasses import dataclass

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.models import LevelRange
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import zero_phase_stage
from ranvier._base.types import Floats, Mask
from ranvier._data.wild import FAR, FLAT, farthest, named, usual_levels, warn_of_wild
from ranvier.decoders._framework.bursts import bridged, usual_changes
from ranvier.decoders._framework.montage import Montage
from ranvier.decoders._framework.training_set import TrainingSet

_BURST = 12.0  # times a channel's usual level


def level_stage(epochs: Floats, sos: Floats, mirror: int | None = None) -> Stage:
    """The standard deviation of each channel of such an epoch, after `zero_phase`."""
    _, n_channels, size = epochs.shape
    deviations = stages.Statistics(n_channels=n_channels, size=size, names=["std"])
    return zero_phase_stage(sos, None, deviations, mirror)


@dataclass(frozen=True)
class Screening:
    """What the levels of a training set show."""

    levels: Floats  # (epochs, channels)
    excess: Floats  # likewise: by what factor each is outside its own group's range, or else 0
    wild: Mask
    level_range: LevelRange  # of all the groups


def screen(stage: Stage, trials: TrainingSet, most_quiet: int) -> Screening:
    """An epoch may have ``most_quiet`` channels that are dead, or nearly."""
    levels = stage.native.compute(trials.epochs)
    excess = np.zeros_like(levels)
    wild = np.zeros(len(levels), bool)
    lows, highs = [], []
    for group in np.unique(trials.groups):
        own = trials.groups == group
        quietest, loudest = usual_levels(levels[own], trials.labels[own])
        lows.append(quietest / FAR)
        highs.append(loudest * FAR)
        excess[own] = _excess(levels[own], lows[-1], highs[-1], most_quiet)
        wild[own] = farthest(excess[own].max(axis=1), trials.labels[own])
    low, high = np.min(lows, axis=0), np.max(highs, axis=0)
    level_range = LevelRange(levels=stage, low=low, high=high, most_quiet=most_quiet)
    return Screening(levels, excess, wild, level_range)


def tamed(
    trials: TrainingSet,
    stage: Stage,
    montage: Montage,
    *,
    most_quiet: int,
    mends: bool = True,
    peaks: Floats | None = None,
    stacklevel: int = 2,
) -> tuple[TrainingSet, LevelRange]:
    """The trials with the wild ones mended in place or left out, and their range of levels.

    With the filtered ``(epochs, channels)`` ``peaks``, it also mends bursts that leave the level of
    their epoch ordinary. ``stacklevel`` counts from the caller.
    """
    found = screen(stage, trials, most_quiet)
    _warn_of_tiny_channels(found.levels, montage, stacklevel + 1)
    wild = found.wild
    if mends:
        suspects = wild.copy()
        if peaks is not None:
            suspects |= np.any(peaks > _BURST * found.level_range.high / FAR, axis=1)
        if (mended := _mend(trials.epochs, suspects, found.level_range, montage.fs)).any():
            message = f"cut a brief artefact out of wild trial {named(trials.among_given(mended))}"
            warnings.warn(f"{message}, counting from 0", stacklevel=stacklevel + 1)
        wild = wild & ~mended
    if wild.any():
        channels = _commonest_cause(found.excess[wild] > 1, montage)
        warn_of_wild(trials.among_given(wild), stacklevel + 1, channels=channels)
    return trials[~wild], found.level_range


def warn_of_changed_channels(old: LevelRange, new: LevelRange, montage: Montage) -> None:
    """Those that have gone wrong between the training and a new sitting."""
    # Of the signal as a whole, which may be in other units or from another amplifier.
    gain = np.median(new.high / old.high) if old.high.all() else 1.0
    is_changed = (new.high > FAR * gain * old.high) | (FAR * new.low < gain * old.low)
    if is_changed.any():
        warnings.warn(
            f"beside the others, channels {_names(is_changed, montage)} are over {FAR:g} times "
            "louder or quieter than in training; are they loose or dead?",
            stacklevel=4,
        )


def _names(chosen: Mask, montage: Montage) -> list[str | int]:
    names = montage.channel_names
    return [names[row] if names else row for row in np.flatnonzero(chosen).tolist()]


def _commonest_cause(is_outside: Mask, montage: Montage) -> list[str | int]:
    """The few channels that are outside their range in half of the wild epochs, if only few are."""
    is_cause = is_outside.mean(axis=0) >= 0.5
    return _names(is_cause, montage) if 2 * is_cause.sum() <= len(is_cause) else []


def _warn_of_tiny_channels(levels: Floats, montage: Montage, stacklevel: int) -> None:
    usual = np.median(levels, axis=0)
    if (is_tiny := (usual > 0) & (usual <= FLAT * usual.max())).any():
        warnings.warn(
            f"channels {_names(is_tiny, montage)} are so much smaller than the others that they "
            "may be taken for flat; if they are in another unit, scale them to the others' size",
            stacklevel=stacklevel + 1,
        )


def _mend(epochs: Floats, suspects: Mask, level_range: LevelRange, fs: float) -> Mask:
    """Bridge each suspect's burst if that is all that ails it. Gives those mended.

    Of few epochs, to lose one costs more accuracy than to lose a tenth of a second.
    """
    mended = np.zeros(len(epochs), bool)
    if not suspects.any():
        return mended
    usual = usual_changes(epochs)
    for index in np.flatnonzero(suspects):
        epoch = bridged(epochs[index], usual, fs)
        if epoch is not None and level_range.native.holds(epoch[np.newaxis])[0]:
            epochs[index] = epoch
            mended[index] = True
    return mended


def _excess(levels: Floats, low: Floats, high: Floats, most_quiet: int) -> Floats:
    is_quiet = levels < low
    is_quiet &= is_quiet.sum(axis=1, keepdims=True) > most_quiet
    with np.errstate(all="ignore"):  # a flat channel has a level of 0, and perhaps a limit of 0
        return np.where(levels > high, levels / high, np.where(is_quiet, low / levels, 0))
