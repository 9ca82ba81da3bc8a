"""Telling what a trigger channel carries: codes, codes over idle bits, pulses or only noise."""

from collections.abc import Iterator

import numpy as np

from ranvier._data.runs import Blocks, Runs

_RESTLESS_SHARE, _FEWEST_RESTLESS = 0.25, 100  # of samples that change; and how many
_PATIENCE = 2**18  # changes, after which a restless channel is not read to its end
_FEWEST_WANDERING = 20  # changes
_FLICKER_SECONDS, _FLICKER_SAMPLES = 0.05, 3  # a code that is held lasts longer
_STAIR_LEVELS, _SLOPE_LEVELS = 8, 16
_NOISE_ON_CODES = 0.45  # any nearer to a half, and rounding would flicker
_PULSE_MARGIN = 0.2  # of the range, within which a sample is at either level
_LOW_BYTE, _HIGH_BYTE = 0x00FF, 0xFF00
# Inputs that nothing is wired to read high, and the highest are the last to be wired.
_TOP_TWO_BITS, _TOP_FOUR_BITS = 0xC000, 0xF000


def _most_changes(n_samples: int) -> float:
    return max(_RESTLESS_SHARE * n_samples, _FEWEST_RESTLESS)


def steady_runs(blocks: Blocks) -> Runs | None:
    """Its runs, unless it changes too often for them to be events."""
    runs = Runs.of(blocks(), lambda n_samples: 1 + max(_most_changes(n_samples), _PATIENCE))
    return runs if len(runs) <= 1 + _most_changes(runs.n_samples) else None


def _wanders(runs: Runs, fs: float) -> bool:
    """Whether it passes through its values as a voltage does, where codes would jump and hold."""
    steps = np.diff(runs.values)
    if len(steps) < _FEWEST_WANDERING:
        return False
    rises = steps > 0
    n_levels = len(np.unique(runs.values))
    # Between brief codes, half of the runs are long.
    flickers = np.mean(runs.lengths <= max(_FLICKER_SECONDS * fs, _FLICKER_SAMPLES)) > 0.6
    has_slopes = n_levels >= _SLOPE_LEVELS and np.mean(rises[1:] == rises[:-1]) > 0.6
    if flickers and has_slopes:
        return True
    if runs.share(0) > 0.25 or not 0.25 < rises.mean() < 0.75:
        return False  # it rests, or it counts trials
    by_least_steps = np.mean(np.abs(steps) < 1.5 * np.abs(steps).min()) > 0.9
    return bool(flickers or (by_least_steps and n_levels >= _STAIR_LEVELS))


def codes(blocks: Blocks, fs: float) -> Runs | None:
    """Its runs of codes, without any slight noise on them; or None if it is analogue."""
    runs = steady_runs(blocks)
    if runs is not None and not _wanders(runs, fs):
        return runs
    if any((np.abs(block - np.round(block)) > _NOISE_ON_CODES).any() for block in blocks()):
        return None
    runs = steady_runs(lambda: map(np.round, blocks()))
    return None if runs is None or len(runs) < 2 or _wanders(runs, fs) else runs


def _latched(blocks: Blocks, low: float, high: float) -> Iterator[np.ndarray]:
    """True from rising over ``high`` until falling under ``low``, so that an edge counts once."""
    state = False
    for block in blocks():
        is_high = np.append(state, block > high)
        is_decided = is_high | np.append(True, block < low)
        states = is_high[is_decided][np.cumsum(is_decided) - 1]
        state = states[-1]
        yield states[1:]


def pulses(blocks: Blocks) -> Runs | None:
    """1 during each pulse of an analogue line; or None unless it keeps to two levels."""
    extremes = np.array([(block.min(), block.max()) for block in blocks() if len(block)])
    low, high = extremes.min(), extremes.max()
    margin = _PULSE_MARGIN * (high - low)
    n_low = n_high = n_samples = 0
    for block in blocks():
        n_low += int(np.count_nonzero(block < low + margin))
        n_high += int(np.count_nonzero(block > high - margin))
        n_samples += len(block)
    if n_samples - n_low - n_high >= min(n_low, n_high) / 2:
        return None
    rests_high = n_high > n_low
    return steady_runs(
        lambda: (is_high != rests_high for is_high in _latched(blocks, low + margin, high - margin))
    )


def _as_inputs(runs: Runs, is_port: bool) -> tuple[Runs, bool] | None:
    """The state of a port's inputs, and whether its highest float; or None if it is no port.

    A channel that is not known to be one may hold any numbers, so it needs the plainest sign.
    """
    values = runs.values
    if not len(runs) or (values % 1 != 0).any() or runs.share(0) > 0.01:
        return None
    # Sixteen inputs fill a signed integer, so the highest makes it negative.
    lowest = -(2**15) if is_port and runs.commonest() < 0 else 0
    if values.min() < lowest or values.max() >= 2**24:
        return None
    top = _TOP_TWO_BITS if is_port else _TOP_FOUR_BITS
    floats = bool((values[values != 0].astype(np.int64) & top == top).all())
    if floats or lowest:
        return runs.recoded(values % 2**16), floats  # any bits above are BioSemi's own
    return (runs, False) if is_port else None


def without_idle(runs: Runs, is_port: bool) -> tuple[Runs, int]:
    """The codes without the bits that are high while nothing is sent, and the idle value or 0."""
    if (inputs := _as_inputs(runs, is_port)) is None:
        return runs, 0
    runs, floats = inputs
    values, commonest = runs.values.astype(np.int64), int(runs.commonest())
    share = runs.share(commonest)
    # Codes that are held until the next also leave one commonest, but it is not idle.
    rests = share > 0.9 and values[0] == commonest
    if rests and (values & commonest == commonest).all():
        return runs.recoded(values ^ commonest), commonest
    has_idle_byte = floats or (share > 0.5 and not commonest & _LOW_BYTE)
    high_bits = commonest & _HIGH_BYTE if has_idle_byte else 0
    # An idle bit that falls, as a button pulls it, is a code too.
    sent = np.where(values & _HIGH_BYTE, values ^ high_bits, values)
    sent[rests & (values == commonest)] = 0
    return runs.recoded(sent), commonest if rests else high_bits
