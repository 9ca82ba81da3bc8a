"""The life cycle that decoders share: training, windows offline, the stream, and saved state."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import fields, is_dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.arguments import choice, count, number, positive, samples
from ranvier._base.pickles import with_new_defaults
from ranvier._base.types import ClassWeight, Floats, Labels, OnBad
from ranvier._data.labels import check_labels, given_or_own
from ranvier._data.recording import Recording
from ranvier.classifiers import Classifier
from ranvier.decoders._framework import catalog
from ranvier.decoders._framework.front_end import FrontEnd, design_filter, filter_channels
from ranvier.decoders._framework.live import DecoderStream
from ranvier.decoders._framework.montage import Montage, refuse_all_flat, trial_list
from ranvier.decoders._framework.python_features import PythonFeatures
from ranvier.decoders._framework.span import TrialSpan
from ranvier.features import windows as sliding_windows

Recipe = TypeVar("Recipe")

CAUSAL_ORDER = 2  # of the Butterworth filter in front of a sliding window
TOO_OLD_TO_RECALIBRATE = (
    "this decoder was saved by an earlier Ranvier, which kept too little of its training to "
    "recalibrate it; train it again"
)
_MAX_SECTIONS = 64
_LOPSIDED = 20  # times as many examples of one class as of another


class Decoder(ClassifierMixin, BaseEstimator, Generic[Recipe]):
    """The base of every decoder: a filter, a sliding window, its features and a classifier.

    A subclass that writes ``__init__`` and `compute_features` trains, streams, saves, and works in
    `ranvier.evaluation` and `ranvier.realtime.LiveLoop`. docs/own-decoder.md is the guide.

    As in scikit-learn, its ``__init__`` only stores its arguments. This class reads ``fs`` in Hz,
    and ``window`` and ``step`` in seconds; and where they exist, ``band``, ``classifier``,
    ``random_state`` and ``recipe``, which mean what they do in `GestureDecoder`. A recipe may
    supply any of them but ``fs``.

    Parameters
    ----------
    command : str
        Its name after ``ranvier train``. This and the rest are keywords of the class statement,
        as in ``class Mine(Decoder, command="mine")``, and all are optional.
    span : (start, stop)
        Where the command line cuts a trial, in seconds after its event. A stop of None is the
        event's end, and the default is the whole event.
    recipes : mapping
        From each value of the ``recipe`` argument to an instance of a dataclass of settings.
    saved : list of str
        The attributes that `fit_features` learns, and that a model file keeps. They hold numbers,
        text and arrays, or lists, tuples and dictionaries of those.

    Attributes
    ----------
    classes_ : (classes,) array
    fs_ : float
    n_channels_ : int
    channel_names_ : list of str
        None unless it was trained on `ranvier.Recording` or `ranvier.Epochs` objects.
    window_size_, step_size_ : int
        In samples.
    classifier_ : `ranvier.classifiers.Classifier`
    """

    _command: ClassVar[str | None] = None
    _span: ClassVar[TrialSpan] = TrialSpan(0.0, None)
    _recipes: ClassVar[Mapping[str, Any]] = {}
    _saved: ClassVar[tuple[str, ...]] = ()
    # In a user's decoder, an argument of that name may mean anything.
    _takes_class_weight: ClassVar[bool] = False

    _front: FrontEnd
    classifier_: Classifier
    classes_: Labels
    n_channels_: int

    def __init_subclass__(
        cls,
        *,
        command: str | None = None,
        span: tuple[float, float | None] | TrialSpan | None = None,
        recipes: Mapping[str, Any] | None = None,
        saved: Sequence[str] = (),
        **others: Any,
    ) -> None:
        super().__init_subclass__(**others)
        if command is not None and not (isinstance(command, str) and command.isidentifier()):
            raise ValueError(f"command must be one word, such as 'my_decoder'; got {command!r}")
        if isinstance(saved, str) or not all(isinstance(name, str) for name in saved):
            raise TypeError(f"saved must be a list of the names of attributes, got {saved!r}")
        cls._command = command
        cls._saved = (*cls._saved, *saved)
        if span is not None:
            cls._span = span if isinstance(span, TrialSpan) else TrialSpan.between(span)
        if recipes is not None:
            if not all(is_dataclass(r) and not isinstance(r, type) for r in recipes.values()):
                raise TypeError("recipes must map names to instances of a dataclass")
            cls._recipes = dict(recipes)
        catalog.enter(cls)

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike | None = None) -> Self:
        """Train on every window of every trial. If it fails, an earlier training stays whole.

        Parameters
        ----------
        X : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings
            Raw trials, each at least one window long.
        y : (trials,) array
            A label for each. `ranvier.Epochs` bring their own.

        Returns
        -------
        self
        """
        fs = positive(self._setting("fs"), "fs")
        size = samples(self._setting("window"), fs, "window")
        step = samples(self._setting("step"), fs, "step")
        band = self._setting("band")
        sos = design_filter((None, None) if band is None else band, None, CAUSAL_ORDER, fs)
        trials = trial_list(X)
        montage = Montage.of(trials[0], fs)
        signals = montage.trials(trials, size)
        labels = check_labels(given_or_own(y, X), len(signals))
        refuse_all_flat(signals)

        trial_windows = [
            sliding_windows(filter_channels(sos, montage, x, f"trial {index}"), size, step)
            for index, x in enumerate(signals)
        ]
        window_labels = np.repeat(labels, [len(own) for own in trial_windows])
        features = PythonFeatures.learn(
            self, self._saved, np.concatenate(trial_windows), window_labels.copy()
        )
        if unset := [name for name in self._saved if name not in features.learned]:
            raise ValueError(f"saved names {unset}, which fit_features did not set")
        vectors = np.concatenate([features.native.compute(own) for own in trial_windows])
        classifier = self._new_classifier().fit(vectors, window_labels)

        self.__dict__.update(deepcopy(features.learned))
        self._adopt(FrontEnd(montage, sos, step, features), classifier)
        return self

    def predict(self, X: Iterable[ArrayLike]) -> Labels:
        """A label for each trial, by a vote of its windows that is weighted by their confidence.

        Parameters
        ----------
        X : `ranvier.Epochs`, or a list of (channels, samples) arrays or recordings

        Returns
        -------
        (trials,) array
        """
        check_is_fitted(self)
        signals = self._front.montage.trials(X, self.window_size_)
        return self._vote(self._front.vectors(x, f"trial {i}") for i, x in enumerate(signals))

    def predict_windows(self, x: ArrayLike) -> Labels:
        """A label for each window of a continuous signal: those that a stream of them all gives.

        Parameters
        ----------
        x : (channels, samples) array or `ranvier.Recording`

        Returns
        -------
        (windows,) array
        """
        check_is_fitted(self)
        vectors = self._front.vectors(self._front.montage.signal(x, "x"), "x")
        return self.classifier_.predict(vectors) if len(vectors) else self.classes_[:0]

    def stream(
        self, *, reject: float = 0.0, vote: int = 1, on_bad: OnBad = "raise"
    ) -> DecoderStream:
        """Start decoding a live signal. Training this decoder again does not change the stream.

        Parameters
        ----------
        reject : float
            Windows less confident than this, from 0 to 1, get the label None.
        vote : int
            Give the commonest label of the last ``vote`` windows.
        on_bad : "raise" or "hold"
            As for `ranvier.filters.StreamFilter`. A window with a held sample is rejected.

        Returns
        -------
        `DecoderStream`
        """
        check_is_fitted(self)
        return self._open_stream(reject, vote, on_bad)

    def fit_features(self, windows: Floats, labels: Labels) -> None:
        """For subclasses: learn what `compute_features` needs, into the ``saved`` attributes.

        By default it learns nothing. Ranvier's own decoders do not call it.

        Parameters
        ----------
        windows : (windows, channels, samples) array
            All the filtered training windows, as float64 in the signal's units.
        labels : (windows,) array
        """

    def compute_features(self, windows: Floats) -> ArrayLike:
        """For subclasses: describe each window by itself, whichever others come with it.

        It may read the parameters and the ``saved`` attributes, and changes neither. Ranvier's own
        decoders do not call it.

        Parameters
        ----------
        windows : (windows, channels, samples) array
            Filtered, as float64 in the signal's units. A stream gives one at a time.

        Returns
        -------
        (windows, features) array
            Finite numbers.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define compute_features")

    def resolved_recipe(self) -> Recipe:
        """For subclasses: the settings in force.

        Returns
        -------
        dataclass instance
            The recipe that ``recipe`` names, or the first if there is no such argument. Where the
            decoder has an argument of a field's name that is not None, the field has its value.
        """
        if not self._recipes:
            raise TypeError(f"{type(self).__name__} declares no recipes")
        name = getattr(self, "recipe", next(iter(self._recipes)))
        recipe = self._recipes[choice(name, self._recipes, "recipe")]
        arguments = {field.name: vars(self).get(field.name) for field in fields(recipe)}
        given = {name: value for name, value in arguments.items() if value is not None}
        resolved: Recipe = replace(recipe, **given)
        return resolved

    def _setting(self, name: str, default: Any = None) -> Any:
        """The recipe's field or else the argument of that name; ``default`` if there is neither."""
        argument = getattr(self, name, default)
        return getattr(self.resolved_recipe(), name, argument) if self._recipes else argument

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        """An untrained one. It may depend on the training ``vectors``, if they are known."""
        estimator = self._setting("classifier")
        return self._classifier_of("lda" if estimator is None else estimator)

    def _classifier_of(self, estimator: Any) -> Classifier:
        seed = self._setting("random_state", 0)
        return Classifier(estimator, class_weight=self._class_weight(), random_state=seed)

    def _copy(self) -> Self:
        """It has its own parameters, and shares what was learned, which never changes in place."""
        new = copy(self)
        new.__dict__.update(deepcopy(self.get_params(deep=False)))
        return new

    def _class_weight(self) -> ClassWeight:
        return vars(self).get("class_weight") if self._takes_class_weight else None

    def _warn_if_lopsided(self, labels: Labels, stacklevel: int) -> None:
        classes, counts = np.unique(labels, return_counts=True)
        if not self._takes_class_weight or self._class_weight() is not None:
            return
        if counts.max() >= _LOPSIDED * counts.min():
            rare, common = classes[[counts.argmin(), counts.argmax()]].tolist()
            warnings.warn(
                f"the class {rare!r} has {counts.min()} examples beside the {counts.max()} of "
                f"{common!r}, and may never be chosen; class_weight='balanced' makes them count "
                "alike",
                stacklevel=stacklevel + 1,
            )

    def _vote(self, vectors_of_trials: Iterable[Floats]) -> Labels:
        verdicts = map(self.classifier_._classify, vectors_of_trials)
        return self.classes_[[int(np.bincount(*votes).argmax()) for votes in verdicts]]

    def _adopt(self, front: FrontEnd, classifier: Classifier) -> None:
        self._adopt_front(front)
        self.classifier_ = classifier
        self.classes_ = classifier.classes_

    def _adopt_front(self, front: FrontEnd) -> None:
        self._front = front
        self.fs_ = front.montage.fs
        self.n_channels_ = front.montage.n_channels
        self.channel_names_ = front.montage.channel_names
        self.window_size_ = front.features.native.size
        self.step_size_ = front.step
        self._trained_with = deepcopy(self.get_params(deep=False))

    def _open_stream(
        self,
        reject: float,
        vote: int,
        on_bad: OnBad,
        first_rules: Iterable[_core.StreamRule] = (),
        last_rules: Iterable[_core.StreamRule] = (),
    ) -> DecoderStream:
        rejection = _core.rejection(number(reject, "reject"))
        rules = [*first_rules, rejection, _core.majority_vote(count(vote, "vote")), *last_rules]
        native = self._front.native_stream(self.classifier_._for_stream(), rules, on_bad)
        return DecoderStream(native, self.classes_.tolist(), self._front.montage)

    # What the command line asks.

    @classmethod
    def _for_recording(cls, recording: Recording) -> Self:
        """An untrained one, with the arguments that a recording settles."""
        return cls(fs=recording.fs)

    def _trial_span(self) -> TrialSpan:
        return replace(self._span, shortest=number(self._setting("window"), "window"))

    # What a model file holds.

    def _attributes(self) -> dict[str, Any]:
        """The ``saved`` ones, as the decisions use them."""
        if missing := [name for name in self._saved if not hasattr(self, name)]:
            raise ValueError(f"saved names {missing}, which training did not set")
        attributes = {name: getattr(self, name) for name in self._saved}
        features = self._front.features
        return attributes | features.learned if isinstance(features, PythonFeatures) else attributes

    def _state(self) -> dict[str, Any]:
        return self._front_state() | {"classifier": self.classifier_._state()}

    def _restore(self, state: dict[str, Any]) -> None:
        """The inverse of `_state`, once the ``saved`` attributes are in place."""
        self._adopt(self._restored_front(state), self._restore_classifier(state["classifier"]))
        self._open_stream(0.0, 1, "raise")  # checks that the parts fit together

    def _front_state(self) -> dict[str, Any]:
        front = self._front
        native = front.features.native
        in_python = isinstance(front.features, PythonFeatures)
        return {
            "fs": self.fs_,
            "channel_names": self.channel_names_,
            "units": front.montage.units,
            "sos": front.sos,
            "step": front.step,
            "features": (native.n_channels, native.size, native.width)
            if in_python
            else front.features,
        }

    def _restored_front(self, state: dict[str, Any]) -> FrontEnd:
        if np.size(state["sos"]) > 6 * _MAX_SECTIONS:
            raise ValueError(f"the filter has more than {_MAX_SECTIONS} sections")
        features = state["features"]
        if isinstance(features, tuple) and type(self).compute_features != Decoder.compute_features:
            learned = {name: getattr(self, name) for name in self._saved}
            features = PythonFeatures(type(self), self.get_params(deep=False), learned, *features)
        n_channels = features.native.n_channels
        names, units = state["channel_names"], state["units"]
        if any(t is not None and list(map(type, t)) != [str] * n_channels for t in (names, units)):
            raise ValueError("the channel names and units do not match the features")
        montage = Montage(positive(state["fs"], "fs"), n_channels, names, units)
        return FrontEnd(montage, state["sos"], state["step"], features)

    def _restore_classifier(self, state: dict[str, Any]) -> Classifier:
        classifier = self._new_classifier()
        classifier._restore(state)
        return classifier

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_new_defaults(self, state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags
