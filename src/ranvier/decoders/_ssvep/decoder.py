from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import count, positive, samples
from ranvier._base.compiled.models import LevelRange
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import PASS_ALL, zero_phase
from ranvier._base.types import ClassWeight, Floats, Labels
from ranvier._data.labels import example_weights
from ranvier._data.recording import Recording
from ranvier.classifiers import Classifier
from ranvier.decoders._framework.epochs import EpochDecoder, stack
from ranvier.decoders._framework.front_end import FrontEnd
from ranvier.decoders._framework.montage import Montage, trial_list
from ranvier.decoders._framework.screening import level_stage, tamed
from ranvier.decoders._ssvep.bank import FilterBank
from ranvier.decoders._ssvep.mixes import learn_mixes
from ranvier.decoders._ssvep.scoring import trained_classifier, untrained_classifier
from ranvier.decoders._ssvep.targets import Meanings, check_frequencies, target_of, targets_of

_Parts = tuple[Montage, Stage, Classifier, LevelRange | None]


class SsvepDecoder(EpochDecoder[None], command="ssvep", span=(0.5, 2.5)):
    """Which flickering target a person looks at, from epochs of raw EEG in any units.

    It needs no training, and the flicker need not be locked to the epochs. With labels, it learns
    where this person's response is clearest, and can tell when they look at no target. A stream
    treats its latest window, which is as long as the epochs, as one more epoch.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    frequencies : list of float
        Of the targets, in Hz. They must be below 0.45 of ``fs``.
    step : float
        The time between a stream's decisions, in seconds.
    n_harmonics : int
        The most multiples of each frequency to look for, up to 8.
    n_bands : int
        The most bands in the filter bank, up to 16.
    class_weight : "balanced" or dict
        As for `ranvier.classifiers.Classifier`, in training with labels.

    Attributes
    ----------
    classes_ : (classes,) array
        Sorted. Without labels, the frequencies. Otherwise a label for every frequency, in the form
        of the training labels, and one for rest if they had any.
    classifier_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.

    References
    ----------
    Chen, Wang, Gao, Jung and Gao, "Filter bank canonical correlation analysis for implementing a
    high-speed SSVEP-based brain-computer interface", J. Neural Eng. 12, 046008, 2015.
    """

    def __init__(
        self,
        fs: float,
        frequencies: Sequence[float],
        *,
        step: float = 0.25,
        n_harmonics: int = 5,
        n_bands: int = 5,
        class_weight: ClassWeight = None,
    ) -> None:
        self.fs = fs
        self.frequencies = frequencies
        self.step = step
        self.n_harmonics = n_harmonics
        self.n_bands = n_bands
        self.class_weight = class_weight

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike | None = None) -> Self:
        """Learn the shape of the epochs, and with labels, the person's response.

        Parameters
        ----------
        X : `ranvier.Epochs`, or (epochs, channels, samples) array
            Raw EEG. Without ``y``, one epoch of any signal will do.
        y : (epochs,) array
            The frequency in view, as a number or as text such as ``"13"`` or ``"13 Hz"``. Any other
            label, such as 0 or ``"rest"``, is rest, but one within 5 % of a frequency is an error.
            The labels that `ranvier.Epochs` carry are used only if you pass them here.

        Returns
        -------
        self
        """
        fs = positive(self.fs, "fs")
        step = samples(self.step, fs, "step")
        frequencies = check_frequencies(self.frequencies)
        if y is None:
            montage, features, classifier, level_range = self._untrained(X, fs, frequencies)
        else:
            montage, features, classifier, level_range = self._trained(X, y, fs, frequencies)
        self._adopt(FrontEnd(montage, PASS_ALL, step, features), classifier)
        self._range = level_range
        return self

    def score(
        self, X: Iterable[ArrayLike], y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """The share of epochs that are given the target, or the rest, that their label means.

        Parameters
        ----------
        X : `ranvier.Epochs`, or (epochs, channels, samples) array
        y : (epochs,) array
            As for `fit`, and in any of its forms.
        sample_weight : (epochs,) array

        Returns
        -------
        float
        """
        predicted = targets_of(self.predict(X), self._frequencies)
        meant = targets_of(np.asarray(y), self._frequencies)
        if len(meant) != len(predicted):
            raise ValueError(
                f"expected a label for each of {len(predicted)} epochs, got {len(meant)}"
            )
        weights = None if sample_weight is None else np.asarray(sample_weight, float)
        return float(np.average(predicted == meant, weights=weights))

    def _untrained(self, X: Iterable[ArrayLike], fs: float, frequencies: Floats) -> _Parts:
        if len(frequencies) < 2:
            raise ValueError("one target can only be told from rest, so train with labels")
        if self.class_weight is not None:
            raise ValueError("class_weight is for training with labels")
        trials = trial_list(X)
        montage = Montage.of(trials[0], fs)
        signals = montage.trials(trials)
        bank = self._bank(fs, stack(signals, signals[0].shape[1]), frequencies)
        features = bank.stage(montage.n_channels, squared=True)
        names = np.array(np.asarray(self.frequencies).tolist())  # whole numbers stay whole
        return (
            montage,
            features,
            untrained_classifier(bank, names),
            None,
        )

    def _trained(
        self, X: Iterable[ArrayLike], y: ArrayLike, fs: float, frequencies: Floats
    ) -> _Parts:
        meanings = Meanings.of(y, frequencies)
        if len(meanings.names) < 2:
            raise ValueError("one target can only be told from rest, and no label is rest")
        montage, trials = self._training_set(X, meanings.texts, fs, stacklevel=4)
        bank = self._bank(fs, trials.epochs, frequencies)
        levels = level_stage(trials.epochs, bank.background(), bank.size - 1)
        most_quiet = montage.n_channels // 2
        # A burst can spoil the mixes long before it makes its whole epoch wild.
        peaks = np.abs(zero_phase(bank.background(), trials.epochs, bank.size - 1)).max(axis=2)
        trials, level_range = tamed(
            trials, levels, montage, most_quiet=most_quiet, peaks=peaks, stacklevel=3
        )
        epochs, targets = trials.epochs, meanings.targets[trials.is_kept]
        if np.count_nonzero(targets < len(frequencies)) < 2:
            raise ValueError("too few trials: training needs two with a target in view")
        features, vectors = learn_mixes(bank, epochs, targets)
        sample_weight = example_weights(self.class_weight, meanings.names[targets], None)
        classifier = trained_classifier(bank, meanings.names, vectors, targets, sample_weight)
        return montage, features, classifier, level_range

    def _bank(self, fs: float, epochs: Floats, frequencies: Floats) -> FilterBank:
        n_harmonics = count(self.n_harmonics, "n_harmonics", maximum=8)
        n_bands = count(self.n_bands, "n_bands", maximum=16)
        return FilterBank.design(fs, epochs.shape[2], frequencies, n_harmonics, n_bands)

    # What an evaluation and the command line ask.

    def _in_own_words(self, y: ArrayLike) -> tuple[Labels, Labels]:
        """The labels as it would give them, and all that it could give. Fractions become text."""
        meanings = Meanings.of(y, check_frequencies(self.frequencies))
        names = meanings.names
        if names.dtype.kind == "f" and np.any(names % 1):
            names = np.array([f"{name:g}" for name in names])
        return names[meanings.targets], np.sort(names)

    @classmethod
    def _for_recording(cls, recording: Recording) -> Self:
        """Its frequencies are left to be set, or to be read from the labels."""
        return cls(recording.fs, ())

    @property
    def _frequencies(self) -> Floats:
        """Those that it was fitted with."""
        return check_frequencies(self._trained_with["frequencies"])

    def _frequency_meant(self, label: Any) -> float | None:
        """None for rest."""
        frequencies = self._frequencies
        meant: list[float | None] = [*frequencies.tolist(), None]
        return meant[target_of(label, frequencies)]
