"""How the standard data sets store their events. Each function takes one run's fields."""

import numpy as np

from ranvier._data.events import Event
from ranvier._data.state_events import flash_events, label_events
from ranvier._io.arrays.timing import Arrays, is_numeric

_UNKNOWN = "unknown"  # the class of a competition's test trial


def numbers(run: Arrays, field: str) -> np.ndarray:
    if not is_numeric(run[field]):
        raise ValueError(f"its signal and states are not all numbers: {field} is text")
    return run[field].ravel()


def words(run: Arrays, *fields: str) -> list[str]:
    """Those of the first of these fields that holds text."""
    lists = [run[field] for field in fields if field in run and run[field].dtype.kind == "U"]
    return [word.strip() for word in lists[0].ravel().tolist()] if lists else []


def _cues(
    positions: np.ndarray, codes: np.ndarray, classes: list[str], fs: float, n_samples: int
) -> list[Event]:
    """Positions count from 1, and so do codes if they are to pick from ``classes``."""
    if len(positions) != len(codes):
        raise ValueError(f"it has {len(positions)} trials, but {len(codes)} labels")
    if not ((positions >= 0) & (positions <= n_samples + 1)).all():
        raise ValueError(f"some of its trials lie outside its {n_samples:,} samples")
    names = dict(enumerate(classes, 1))
    if not np.isin(codes[np.isfinite(codes)], list(names)).all():
        names = {}
    return [
        Event(max(at - 1, 0) / fs, names.get(code, f"{code:.15g}") if code == code else _UNKNOWN)
        for at, code in zip(positions.tolist(), codes.tolist(), strict=True)
    ]


def _flashes(codes: np.ndarray, targets: np.ndarray | None, fs: float, n: int) -> list[Event]:
    if not np.isfinite(codes).all():
        raise ValueError("its signal and states are not all numbers")
    if len(codes) != n or (targets is not None and len(targets) != n):
        raise ValueError(f"its signal of {n:,} samples does not match its states")
    return flash_events(codes, targets, fs)


def wadsworth(run: Arrays, fs: float, n_samples: int) -> list[Event]:
    targets = numbers(run, "StimulusType") if "StimulusType" in run else None
    return _flashes(numbers(run, "StimulusCode"), targets, fs, n_samples)


def bnci(run: Arrays, fs: float, n_samples: int) -> list[Event]:
    labels = numbers(run, "y")
    if "y_stim" in run and len(labels) == n_samples:  # a speller: 1 is any flash, 2 a target's
        return _flashes(numbers(run, "y_stim"), labels == 2, fs, n_samples)
    positions = numbers(run, "trial")
    if len(labels) == n_samples != len(positions):
        return label_events(labels, fs)
    if not len(labels):
        labels = np.full(len(positions), np.nan)
    return _cues(positions, labels, words(run, "classes"), fs, n_samples)


def berlin(run: Arrays, fs: float, n_samples: int) -> list[Event]:
    if "mrk.pos" not in run:
        return []
    positions = numbers(run, "mrk.pos")
    codes = numbers(run, "mrk.y") if "mrk.y" in run else np.full(len(positions), np.nan)
    classes = words(run, "mrk.className", "nfo.classes", "nfo.className")
    if len(codes) > len(positions) and run["mrk.y"].shape[1:] == positions.shape:
        chosen = run["mrk.y"] > 0  # a row for each class
        codes = np.where(chosen.any(axis=0), chosen.argmax(axis=0) + 1, np.nan)
    elif len(classes) == 2 and (codes == -1).any():
        codes = (codes + 3.0) / 2
    return _cues(positions, codes, classes, fs, n_samples)


def biosig(run: Arrays, fs: float, n_samples: int) -> list[Event]:
    for positions, codes in (("HDR.TRIG", "HDR.Classlabel"), ("HDR.EVENT.POS", "HDR.EVENT.TYP")):
        if positions in run and codes in run and run[codes].size:
            return _cues(numbers(run, positions), numbers(run, codes), [], fs, n_samples)
    return []


def ninapro(run: Arrays, fs: float, n_samples: int) -> list[Event]:
    """In some of its files, the labels end a few samples before or after the signal."""
    labels = numbers(run, "restimulus" if "restimulus" in run else "stimulus")
    if abs(len(labels) - n_samples) > max(fs, 0.01 * n_samples):
        raise ValueError(f"it has {len(labels):,} labels for {n_samples:,} samples")
    return label_events(labels[:n_samples], fs)


def fieldtrip(run: Arrays, fs: float, n_samples: int) -> list[Event]:
    if "trialinfo" not in run or not n_samples:
        return []
    zero = np.abs(numbers(run, "time")[:n_samples]).argmin() if "time" in run else 0
    return _cues(np.array([zero + 1]), numbers(run, "trialinfo")[:1], [], fs, n_samples)
