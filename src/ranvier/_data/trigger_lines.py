"""Telling what a trigger channel carries: codes, codes over idle bits, pulses or only noise."""

import numpy as np

from ranvier._data.runs import Blocks, Runs

_RESTLESS_SHARE, _FEWEST_RESTLESS = 0.25, 100  # of samples that change; and how many
_PATIENCE = 2**18  # changes, after which a restless channel is not read to its end
_FEWEST_WANDERING = 20  # changes
_FLICKER_SECONDS, _FLICKER_SAMPLES = 0.05, 3  # a code that is held lasts longer
_STAIR_LEVELS = 8
_NOISE_ON_CODES = 0.45  # any nearer to a half, and rounding would flicker
_PULSE_MARGIN = 0.2  # of the range, within which a sample is at either level
_LOW_BYTE, _HIGH_BYTE = 0x00FF, 0xFF00
_FLOATING = 0xF000  # inputs that nothing is wired to read high, and these are the last to be wired


def most_changes(n_samples: int) -> float:
    """That a channel of codes can have."""
    return max(_RESTLESS_SHARE * n_samples, _FEWEST_RESTLESS)


def steady_runs(blocks: Blocks) -> Runs | None:
    """Its runs, unless it changes too often for them to be events."""
    runs = Runs.of(blocks(), lambda n_samples: max(most_changes(n_samples), _PATIENCE))
    return runs if len(runs) - 1 <= most_changes(runs.n_samples) else None


def _wanders(runs: Runs, fs: float) -> bool:
    """Whether it drifts up and down, as a coarsely stored voltage does, and never rests at 0."""
    steps = np.diff(runs.values)
    if len(steps) < _FEWEST_WANDERING or runs.share(0) > 0.25:
        return False
    if not 0.25 < np.mean(steps > 0) < 0.75:
        return False  # it counts trials
    # Between pulses, half of the runs are long.
    flickers = np.mean(runs.lengths <= max(_FLICKER_SECONDS * fs, _FLICKER_SAMPLES)) > 0.6
    by_least_steps = np.mean(np.abs(steps) < 1.5 * np.abs(steps).min()) > 0.9
    return bool(flickers or (by_least_steps and len(np.unique(runs.values)) >= _STAIR_LEVELS))


def codes(blocks: Blocks, fs: float) -> Runs | None:
    """Its runs of codes, without any slight noise on them; or None if it is analogue."""
    runs = steady_runs(blocks)
    if runs is not None and not _wanders(runs, fs):
        return runs
    if any((np.abs(block - np.round(block)) > _NOISE_ON_CODES).any() for block in blocks()):
        return None
    runs = steady_runs(lambda: map(np.round, blocks()))
    return None if runs is None or len(runs) < 2 or _wanders(runs, fs) else runs


def pulses(blocks: Blocks) -> Runs | None:
    """1 during each pulse of an analogue line; or None unless it keeps to two levels."""
    extremes = np.array([(block.min(), block.max()) for block in blocks()])
    low, high = extremes.min(), extremes.max()
    margin = _PULSE_MARGIN * (high - low)
    n_low = n_high = n_samples = 0
    for block in blocks():
        n_low += int(np.count_nonzero(block < low + margin))
        n_high += int(np.count_nonzero(block > high - margin))
        n_samples += len(block)
    if n_samples - n_low - n_high >= min(n_low, n_high) / 2:
        return None
    is_pulse = np.greater if n_high <= n_low else np.less  # it rests at the commoner level
    return steady_runs(lambda: (is_pulse(block, (low + high) / 2) for block in blocks()))


def without_idle(runs: Runs, is_port: bool) -> tuple[Runs, int]:
    """The codes without the bits that are high while nothing is sent, and the idle value or 0.

    A channel that is not known to be a port may hold any numbers, so it needs the plainest sign.
    """
    is_bits = ((runs.values % 1 == 0) & (runs.values >= 0) & (runs.values < 2**24)).all()
    if not len(runs) or not is_bits or runs.share(0) > 0.01:
        return runs, 0
    commonest = int(runs.commonest())
    floats = commonest & _FLOATING == _FLOATING
    if not floats and not is_port:
        return runs, 0
    if floats:
        runs = runs.recoded(runs.values % 2**16)  # the bits above are BioSemi's own
        commonest = int(runs.commonest())
    share = runs.share(commonest)
    # Codes that are held until the next also leave one commonest, but it is not idle.
    rests = share > 0.9 and runs.values[0] == commonest
    values = runs.values.astype(np.int64)
    if rests and (values & commonest == commonest).all():
        return runs.recoded(values ^ commonest), commonest
    high_bits = commonest & _HIGH_BYTE
    if not floats and (commonest & _LOW_BYTE or share < 0.5):
        high_bits = 0
    is_idle = (values == 0) | (rests & (values == commonest))
    return runs.recoded(np.where(is_idle, 0, values ^ high_bits)), commonest if rests else high_bits
