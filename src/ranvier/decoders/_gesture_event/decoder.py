from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, nearest, positive, share
from ranvier._base.compiled import stages
from ranvier._base.compiled.models import Detectors
from ranvier._base.types import Band, Floats, Labels, OnBad
from ranvier._data.labels import check_labels, given_or_own, rest_by_name
from ranvier._data.recording import Recording, ours
from ranvier._data.wild import too_loud, warn_of_wild
from ranvier.decoders._framework.decoder import CAUSAL_ORDER, Decoder
from ranvier.decoders._framework.front_end import FrontEnd, design_filter, filter_signal
from ranvier.decoders._framework.live import Decision, DecoderStream
from ranvier.decoders._framework.montage import Montage, refuse_all_flat, trial_list
from ranvier.decoders._framework.span import TrialSpan
from ranvier.decoders._framework.wake import armed
from ranvier.decoders._gesture.novelty import burst_limits, vital_signs
from ranvier.decoders._gesture.trials import filtered_trials, warn_of_offset
from ranvier.decoders._gesture_event.envelopes import FRAME, TIMES, Levels, envelope, frame_powers
from ranvier.decoders._gesture_event.training import train_detectors
from ranvier.features import windows

_LEAST_CONFIDENCE = 0.5
_LOWEST_RATE = 40.0  # Hz
_SPAN = TrialSpan(-0.25, 2.0, yields_to="spacing", shortest=0.3)


@dataclass(frozen=True)
class _Rules:
    """The arguments of the rules in csrc/decoders/commands.hpp. Durations count steps."""

    quiet: Floats
    floor: float
    vitals: Floats
    length: int = len(TIMES) // 2
    wait: int = 3
    refractory: int = 20

    def native(self, least: float) -> list[_core.StreamRule]:
        # A fault blinds it for as long as the fault is in the history.
        blind = 2 * self.length - 2
        return [
            _core.amplitude_history(self.quiet, self.floor, self.length),
            _core.best_match(least, self.wait, self.refractory, blind, self.vitals.tolist()),
        ]


def _without_wild(
    filtered: list[Floats], labels: Labels, frame: int
) -> tuple[list[Floats], Labels]:
    peaks = np.sqrt([[frame_powers(x, frame).max()] for x in filtered])
    wild = too_loud(peaks, labels)
    warn_of_wild(wild, stacklevel=3)
    return list(compress(filtered, ~wild)), labels[~wild]


def _background_signals(background: Iterable[Any] | None, montage: Montage) -> list[Floats]:
    """Checked, and divided at any gaps."""
    if isinstance(background := ours(background), Recording) or (
        isinstance(background, np.ndarray) and background.ndim < 3
    ):
        raise ValueError("background must be a list of signals; for a single one, pass [signal]")
    signals = []
    for index, x in enumerate(() if background is None else map(ours, background)):
        parts = x.segments() if isinstance(x, Recording) else [x]
        signals += [montage.signal(part, f"background {index}") for part in parts]
    return signals


class GestureEventDecoder(Decoder[None], command="gesture_event", span=_SPAN):
    """Brief gestures from raw surface EMG: one event for each, and none in daily life.

    It matches the last 1.3 s of amplitudes, which are quiet, a burst and quiet again, so an event
    comes about 0.85 s after the peak of its gesture.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    rest : label
        That of the trials with no gesture: by default one called rest, and with None, none.
    band : (low, high)
        The edges in Hz of a causal second-order Butterworth filter. Either may be None.
    notch : float
        A mains frequency to remove.
    random_state : int
        Seeds the variations of the repetitions that training makes.

    Attributes
    ----------
    classes_ : array
        The labels of the training, that of rest included.
    rest_ : label or None
    fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `Decoder`. A window is the 0.1 s over which one amplitude is taken.
    """

    def __init__(
        self,
        fs: float,
        *,
        rest: Any = "auto",
        band: Band = (10.0, None),
        notch: float | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.rest = rest
        self.band = band
        self.notch = notch
        self.random_state = random_state

    def fit(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None = None,
        background: Iterable[ArrayLike] | None = None,
    ) -> Self:
        """Train on some repetitions of each gesture. If it fails, an earlier training stays whole.

        Parameters
        ----------
        X : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings
            Raw trials of any lengths. Each holds one brief gesture, anywhere in it, or is rest.
        y : (trials,) array
            A label for each. `ranvier.Epochs` bring their own.
        background : list of (channels, samples) arrays or recordings
            Minutes of daily life with no command in them, in the same units. They may be other
            people's.

        Returns
        -------
        self
        """
        if (fs := positive(self.fs, "fs")) < _LOWEST_RATE:
            raise ValueError(f"fs must be at least {_LOWEST_RATE:g} Hz, got {fs:g}")
        frame = nearest(FRAME * fs)
        size = 2 * frame
        sos = design_filter(self.band, self.notch, CAUSAL_ORDER, fs)
        trials = trial_list(X)
        montage = Montage.of(trials[0], fs)
        signals = montage.trials(trials, size)
        labels = check_labels(given_or_own(y, X), len(signals))
        classes = np.unique(labels)
        rest = self._rest_among(classes.tolist())
        others = _background_signals(background, montage)
        refuse_all_flat(signals)

        filtered = list(filtered_trials(sos, montage, signals, None))
        warn_of_offset(filtered, montage)
        filtered, labels = _without_wild(filtered, labels, frame)
        powers = [frame_powers(x, frame) for x in filtered]
        of_class = {k: [powers[i] for i in np.flatnonzero(labels == k)] for k in classes.tolist()}
        rests = of_class.pop(rest, [])
        levels = Levels.of(powers, [own for command in of_class.values() for own in command])
        if not 0 < levels.floor < np.inf:
            raise ValueError("most of the gestures' trials are flat; is the sensor connected?")
        daily_life = [frame_powers(filter_signal(sos, x, "the background"), frame) for x in others]
        model = train_detectors(
            list(of_class.values()), rests, daily_life, levels, self.random_state
        )

        vitals = [vital_signs(windows(x, size, frame), montage.n_channels) for x in filtered]
        rules = _Rules(size * levels.quiet, size * levels.floor, burst_limits(vitals, labels))
        self._adopt_front(FrontEnd(montage, sos, frame, _energies(montage, size)))
        self._adopt_model(model, rules, classes, rest)
        return self

    def predict(self, X: Iterable[ArrayLike]) -> Labels:
        """The label of the first event in each trial, as if quiet came before and after it.

        Parameters
        ----------
        X : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings

        Returns
        -------
        (trials,) array
            A trial with no event has ``rest_``, which may be None.
        """
        check_is_fitted(self)
        events = map(self._events_in, self._signals(X, None)[0])
        labels = [own[0].label if own else self.rest_ for own in events]
        return np.array(labels, object if None in labels else self.classes_.dtype)

    def score(self, X: Iterable[ArrayLike], y: ArrayLike | None = None) -> float:
        """The share of the trials that `predict` labels rightly.

        Parameters
        ----------
        X, y
            As for `fit`.

        Returns
        -------
        float
        """
        predicted = self.predict(X)
        return float(np.mean(predicted == check_labels(given_or_own(y, X), len(predicted))))

    def predict_windows(self, x: ArrayLike) -> Labels:
        """Not for this decoder, which labels events: use ``stream().push(x)``."""
        raise TypeError("a GestureEventDecoder labels events, not windows; use stream().push(x)")

    def stream(  # type: ignore[override]
        self,
        *,
        reject: float = 0.0,
        wake: Any = None,
        awake: float | None = None,
        on_bad: OnBad = "raise",
    ) -> DecoderStream:
        """Start listening to a live signal. Its ``push`` gives a `Decision` for each gesture.

        An event's ``sample`` is when it was given, its ``confidence`` is from 0.5 to 1, and its
        ``speed`` is 0. Training this decoder again does not change the stream.

        Parameters
        ----------
        reject : float
            Events less confident than this are not given. Above 0.5, it trades hits for quiet.
        wake : one of the gestures, another `GestureEventDecoder`, or a pair of one and its label
            No event is then given, except in the ``awake`` seconds from this gesture on.
        awake : float
            By default 5.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. No event rests on a held sample.

        Returns
        -------
        `DecoderStream`
        """
        check_is_fitted(self)
        rules = self._rules.native(max(share(reject, "reject"), _LEAST_CONFIDENCE))
        native = self._front.native_stream(self._model.native, rules, on_bad, events=True)
        stream = DecoderStream(native, self._commands(), self._front.montage)
        stream._gives_events = True
        return armed(stream, wake, awake, on_bad)

    def _rest_among(self, classes: list[Any]) -> Any:
        rest = rest_by_name(classes) if self.rest == "auto" else self.rest
        if rest is not None:
            rest = str(rest) if str(rest) in classes else rest  # labels from files are text
            rest = classes[classes.index(choice(rest, classes, "rest label"))]
        if classes == [rest]:
            raise ValueError("every trial is rest, so there is no gesture to learn")
        return rest

    def _commands(self) -> list[Any]:
        return [label for label in self.classes_.tolist() if label != self.rest_]

    def _signals(self, trials: Any, background: Any) -> tuple[list[Floats], list[Floats]]:
        """Both as checked arrays of the trained channels."""
        montage = self._front.montage
        return montage.trials(trials, self.window_size_), _background_signals(background, montage)

    def _background(self, trials: Any, background: Any) -> list[Floats]:
        """As checked arrays of the channels that training on these trials would take."""
        montage = Montage.of(trial_list(trials)[0], positive(self.fs, "fs"))
        return _background_signals(background, montage)

    def _events_in(self, trial: Floats) -> list[Decision]:
        """Noise at the level of rest follows it, since an event needs its gesture to be over."""
        n_after = self.window_size_ * self._rules.length  # the whole history
        noise = np.random.default_rng(0).standard_normal((len(trial), n_after))
        # A channel that never changes is taken for a dead sensor.
        energies = np.maximum(self._rules.quiet, 1e-6 * self._rules.floor)
        after = np.sqrt(energies / self.window_size_)[:, np.newaxis] * noise
        return self.stream().push(np.hstack([trial, trial.mean(axis=1, keepdims=True) + after]))

    def _peak_of(self, trial: Floats) -> float:
        """The sample at the top of its burst."""
        powers = frame_powers(filter_signal(self._front.sos, trial, "trial"), self.step_size_)
        return (int(envelope(powers).argmax()) + 0.5) * self.step_size_

    def _trial_span(self) -> TrialSpan:
        return self._span

    def _adopt_model(self, model: Detectors, rules: _Rules, classes: Labels, rest: Any) -> None:
        self._model = model
        self._rules = rules
        self.classes_ = classes
        self.rest_ = rest

    def _state(self) -> dict[str, Any]:
        return self._front_state() | {
            "model": self._model,
            "rules": asdict(self._rules),
            "classes": self.classes_,
            "rest": self.rest_,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._adopt_front(self._restored_front(state))
        self._adopt_model(state["model"], _Rules(**state["rules"]), state["classes"], state["rest"])
        if self.classes_.ndim != 1 or len(self._commands()) != self._model.native.n_classes:
            raise ValueError("the labels do not match the detectors")
        self.stream()  # checks that the parts fit together


def _energies(montage: Montage, size: int) -> stages.Stage:
    """Each channel's sum of squares."""
    return stages.GestureFeatures(
        n_channels=montage.n_channels,
        size=size,
        fs=montage.fs,
        names=["ssi"],
        thresholds=[0.0] * 4,
        ar_order=1,
        log_floors=[0.0],
        ridge=None,
    )
