"""How loud a decoder's epochs usually are, which tells the wild ones in training and live."""

import warnings

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.models import LevelRange
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import zero_phase_stage
from ranvier._base.types import Floats, Indices, Labels, Mask
from ranvier._data.wild import FAR, farthest, named, usual_levels
from ranvier.decoders._framework.bursts import bridged, usual_changes


def level_stage(epochs: Floats, sos: Floats, mirror: int | None = None) -> Stage:
    """The standard deviation of each channel of such an epoch, after `zero_phase`."""
    _, n_channels, size = epochs.shape
    deviations = stages.Statistics(n_channels=n_channels, size=size, names=["std"])
    return zero_phase_stage(sos, None, deviations, mirror)


def screen(
    stage: Stage,
    epochs: Floats,
    labels: Labels | None,
    *,
    most_quiet: int,
    groups: Indices | None = None,
) -> tuple[Mask, LevelRange]:
    """The epochs that are wild within their own group, and the range of levels of all groups.

    An epoch may have ``most_quiet`` channels that are dead, or nearly.
    """
    levels = stage.native.compute(epochs)
    groups = np.zeros(len(epochs), np.intp) if groups is None else groups
    wild = np.zeros(len(epochs), bool)
    lows, highs = [], []
    for group in np.unique(groups):
        own = groups == group
        own_labels = None if labels is None else labels[own]
        quietest, loudest = usual_levels(levels[own], own_labels)
        lows.append(quietest / FAR)
        highs.append(loudest * FAR)
        wild[own] = farthest(_excess(levels[own], lows[-1], highs[-1], most_quiet), own_labels)
    low, high = np.min(lows, axis=0), np.max(highs, axis=0)
    return wild, LevelRange(levels=stage, low=low, high=high, most_quiet=most_quiet)


def mend(
    epochs: Floats, suspects: Mask, level_range: LevelRange, fs: float, stacklevel: int
) -> Mask:
    """Bridge, in place, each suspect's burst if that is all that ails it. Gives those mended.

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
    if mended.any():
        warnings.warn(
            f"cut a brief artefact out of wild trial {named(mended)}, counting from 0",
            stacklevel=stacklevel + 1,
        )
    return mended


def screen_again(
    old: LevelRange, epochs: Floats, labels: Labels | None, names: list[str] | None
) -> tuple[Mask, LevelRange]:
    """As `screen`, of a new sitting. It warns of channels that have gone wrong since training."""
    wild, new = screen(old.levels, epochs, labels, most_quiet=old.most_quiet)
    if not new.low.any():
        raise ValueError("every channel of most trials is flat; is the sensor connected?")
    # Of the signal as a whole, which may be in other units or from another amplifier.
    gain = np.median(new.high / old.high) if old.high.all() else 1.0
    is_changed = (new.high > FAR * gain * old.high) | (FAR * new.low < gain * old.low)
    if is_changed.any():
        channels = [names[c] if names else c for c in np.flatnonzero(is_changed).tolist()]
        warnings.warn(
            f"beside the others, channels {channels} are over {FAR:g} times louder or quieter "
            "than in training; are they loose or dead?",
            stacklevel=4,
        )
    return wild, new


def _excess(levels: Floats, low: Floats, high: Floats, most_quiet: int) -> Floats:
    """For each epoch, by what factor it is outside the range."""
    with np.errstate(all="ignore"):  # a flat channel has a level of 0, and perhaps a limit of 0
        loud = np.where(levels > high, levels / high, 0).max(axis=1)
        quiet = np.sort(np.where(levels < low, low / levels, 0), axis=1)[:, -1 - most_quiet]
    return np.asarray(np.maximum(loud, quiet))
