import warnings
from copy import copy
from itertools import compress
from typing import Any

import numpy as np

from ranvier._base.arguments import nearest, positive, samples
from ranvier._base.types import Floats, Indices
from ranvier._data.flash_events import parse_flash
from ranvier._data.recording import Epochs, Recording, ours
from ranvier._data.speller_layout import Layout


class Flashes:
    """A speller's recording, cut into an epoch of ``duration`` seconds from each flash.

    Flashes are the events labelled ``"flash 7"``, ``"flash 7 target"`` or ``"flash 7 nontarget"``,
    as `ranvier.read` gives them. ``pause`` seconds or more between two begin a new letter. A slice,
    mask or list of indices gives those flashes.

    Attributes
    ----------
    epochs : `ranvier.Epochs`
        Labelled with ``is_target``, or if that is not known, with the codes.
    codes, onsets, letters : (flashes,) arrays
        ``onsets`` are in seconds, and ``letters`` count from 0.
    is_target : (flashes,) array of bool, or None
    """

    def __init__(self, recording: Recording, duration: float = 0.8, *, pause: float = 1.0) -> None:
        recording = ours(recording)
        size, fs = samples(duration, recording.fs, "duration"), recording.fs
        found = [(e.onset, *flash) for e in recording.events if (flash := parse_flash(e.label))]
        if not found:
            raise ValueError(
                "the recording has no events labelled like 'flash 7' or 'flash 7 target'"
            )
        whole = list(compress(found, recording._holds([nearest(f[0] * fs) for f in found], size)))
        if not whole:
            raise ValueError(f"every epoch of {duration} s runs off the recording")
        if len(whole) < len(found):
            warnings.warn(
                f"left out {len(found) - len(whole)} flashes cut by a gap or the end",
                stacklevel=2,
            )
        onsets, codes, targets = zip(*whole, strict=True)
        self._stated = recording.info.get("speller")
        self.onsets: Floats = np.array(onsets)
        self.codes: Indices = np.array(codes)
        self.is_target = None if None in targets else np.array(targets)
        starts = np.array([nearest(onset * fs) for onset in onsets])
        self.letters: Indices = np.cumsum(
            np.diff(starts, prepend=starts[0]) >= max(nearest(positive(pause, "pause") * fs), 1)
        )
        data = np.array([recording.data[:, start : start + size] for start in starts])
        labels = self.codes if self.is_target is None else self.is_target
        self.epochs = Epochs(data, labels, fs, recording.channel_names, units=recording.units)

    def by_letter(self) -> list["Flashes"]:
        """Each letter's flashes."""
        return [self[self.letters == letter] for letter in np.unique(self.letters)]

    def _check_layout(self, layout: Layout) -> None:
        stated = layout if self._stated is None else Layout.of(**self._stated)
        if (stated.symbols, stated.codes, stated.lit.tolist()) != (
            layout.symbols,
            layout.codes,
            layout.lit.tolist(),
        ):
            raise ValueError(
                "the speller's matrix and codes are not the recording's; make it with "
                "P300Speller(fs, **recording.info['speller'])"
            )

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, index: Any) -> "Flashes":
        if isinstance(index, int | np.integer):
            raise TypeError("Flashes take a slice, a mask or a list; for one epoch, index .epochs")
        part = copy(self)
        for name in ("epochs", "codes", "onsets", "letters", "is_target"):
            setattr(part, name, None if (whole := getattr(self, name)) is None else whole[index])
        return part

    def __repr__(self) -> str:
        known = "unlabelled" if self.is_target is None else f"{self.is_target.sum()} targets"
        return f"<Flashes: {len(self)} for {len(np.unique(self.letters))} letters, {known}>"
