import hashlib
import pickle
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ranvier._base.arguments import choice, positive, samples
from ranvier._base.compiled import stages
from ranvier._base.progress import Progress
from ranvier._base.types import ClassWeight, Floats, Indices, Labels
from ranvier._data.channels import Pairs, numbered_channels, pair_indices
from ranvier._data.labels import check_two_classes
from ranvier.classifiers import Classifier
from ranvier.connectivity import Timing, search_timing
from ranvier.connectivity._measures import native_options
from ranvier.connectivity._pairwise import timed_comparisons
from ranvier.connectivity._search import METHODS
from ranvier.decoders._connectivity import recognizers
from ranvier.decoders._connectivity.preprocessing import Preprocessing
from ranvier.decoders._connectivity.recognizers import STATISTICS, Selection
from ranvier.decoders._framework.epochs import EpochDecoder
from ranvier.decoders._framework.screening import level_stage, tamed
from ranvier.decoders._framework.span import TrialSpan
from ranvier.selection._ranking import RANKINGS

_RECOGNIZERS = ("ranked_pairs", "significant_pairs", "groups")
_SEARCH_OPTIONS = ("onsets", "lags", "widths")


@dataclass(frozen=True, kw_only=True)
class ConnectivityRecipe:
    timing: str
    causal: bool


_RECIPES = {
    "default": ConnectivityRecipe(timing="exhaustive", causal=False),
    "published": ConnectivityRecipe(timing="heuristic", causal=True),
}


@dataclass(frozen=True, kw_only=True)
class CoupledPair:
    """A pair that a `ConnectivityDecoder` uses, at the timing of the class ``label``.

    ``leader``'s window starts at ``onset`` and ``follower``'s ``lag`` later; times are in seconds.
    At a lag of 0 their order means nothing.
    ``score`` is the ranking's, or for ``"significant_pairs"`` the corrected p.
    """

    label: Any
    leader: str
    follower: str
    onset: float
    lag: float
    width: float
    score: float


@dataclass(frozen=True, kw_only=True)
class CoupledGroup:
    """Channels that a `ConnectivityDecoder` uses together, at the timing of the class ``label``.

    ``statistics`` names what it takes of the pairs among them, each with its corrected p.
    """

    label: Any
    channels: list[str]
    statistics: dict[str, float]


def _names(names: list[str] | None, n_channels: int) -> list[str]:
    return names or numbered_channels(n_channels)


def _leading_orders(timing: Timing, pairs: Indices) -> Indices:
    """Each pair's comparison, in whichever order is the more strongly coupled."""
    backward = timing.value[tuple(pairs.T[::-1])] > timing.value[tuple(pairs.T)]
    ordered = np.where(backward[:, np.newaxis], pairs[:, ::-1], pairs)
    return timed_comparisons(ordered, timing, len(timing.value), timing.fs)


class ConnectivityDecoder(
    EpochDecoder[ConnectivityRecipe],
    command="connectivity",
    span=TrialSpan(0.0, 3.0, yields_to="spacing"),
    recipes=_RECIPES,
):
    """Motor imagery from the coupling between channels, at timings learned for each class.

    Each raw epoch is high-passed at 0.5 Hz, low-passed at 35–45 Hz and referenced to its average.
    The timings and the choice of pairs come from the training epochs alone.

    Parameters
    ----------
    fs : float
        The sampling rate in Hz.
    measure : str
        One of `ranvier.connectivity.MEASURES`.
    step : float
        The time between a stream's decisions, in seconds.
    recipe : "default" or "published"
        The default filters with zero phase and searches exhaustively. The study filtered forward
        only, and ran its recognisers on the heuristic search.
    timing : "exhaustive", "heuristic", "lag_only" or "nelder_mead"
        The method of `ranvier.connectivity.search_timing`, in place of the recipe's.
    options : dict
        More arguments for that: ``onsets``, ``lags``, ``widths`` and the measure's.
    recognizer : "ranked_pairs", "significant_pairs" or "groups"
        Use the pairs that score two standard deviations above the mean; or those that differ by
        t-test; or the statistics of clusters of channels that do. If none pass, it warns and uses
        the ten best.
    ranking : str
        The score for ``"ranked_pairs"``: one of those of `ranvier.selection.rank`.
    pairs : list of (channel, channel)
        Use exactly these, by index or name, in place of a recognizer's choice.
    classifier : name or scikit-learn classifier
        As for `ranvier.classifiers.Classifier`. The study's are ``"lda"``, ``"linear_svm"`` and
        ``"gaussian_svm"``, whose width here makes the mean exponent over training pairs −1.
    class_weight : "balanced" or dict
        As for `ranvier.classifiers.Classifier`.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    timings_ : dict
        The `ranvier.connectivity.Timing` of each class, whose ``options`` hold a learned ``sigma``.
    pairs_ : list of `CoupledPair`
    groups_ : list of `CoupledGroup`
        One of the two is empty. Channels that have no names are ``ch1``, ``ch2``, ...
    linkage_ : str
        The clustering that gave the groups, or None.
    classifier_, classes_, fs_, n_channels_, channel_names_, window_size_, step_size_
        As in `GestureDecoder`.
    """

    timings_: dict[Any, Timing]

    def __init__(
        self,
        fs: float,
        measure: str = "correntropy",
        *,
        step: float = 0.25,
        recipe: str = "default",
        timing: str | None = None,
        options: Mapping[str, Any] | None = None,
        recognizer: str = "ranked_pairs",
        ranking: str = "fisher",
        pairs: Pairs | None = None,
        classifier: Any = "linear_svm",
        class_weight: ClassWeight = None,
        random_state: int | None = 0,
    ) -> None:
        self.fs = fs
        self.measure = measure
        self.step = step
        self.recipe = recipe
        self.timing = timing
        self.options = options
        self.recognizer = recognizer
        self.ranking = ranking
        self.pairs = pairs
        self.classifier = classifier
        self.class_weight = class_weight
        self.random_state = random_state

    def fit(
        self,
        X: Iterable[ArrayLike],
        y: ArrayLike | None = None,
        progress: Progress = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Train. Wild epochs are mended or left out, with a warning that names them.

        Training again on the same epochs, after ``set_params`` has changed only what follows the
        search, does not repeat the search.

        Parameters
        ----------
        X : `ranvier.Epochs`, or equally long (channels, samples) arrays
        y : (epochs,) array
            A label for each. `ranvier.Epochs` bring their own.
        progress : bool or function
            As for ``search_timing``.
        sample_weight : (epochs,) array
            What each epoch counts for in the classifier. One of 0 is left out altogether.

        Returns
        -------
        self
        """
        fs = positive(self.fs, "fs")
        step = samples(self.step, fs, "step")
        self._check_choices()
        montage, trials = self._training_set(X, y, fs, sample_weight=sample_weight)
        check_two_classes(trials.labels, "training", fewest=2)
        n_channels, size = trials.epochs.shape[1:]
        pairs = self._candidate_pairs(n_channels, _names(montage.channel_names, n_channels))

        preprocessing = Preprocessing.design(fs, self.resolved_recipe().causal)
        levels = level_stage(trials.epochs, preprocessing.high_pass, size - 1)
        trials, level_range = tamed(trials, levels, montage, most_quiet=0)
        labels = trials.labels
        classes = check_two_classes(labels, "training", fewest=2).tolist()
        clean = preprocessing.apply(trials.epochs)
        options = self._measure_options(clean)
        timings, digest = self._search(clean, labels, fs, pairs, options, progress)

        candidates = stages.Coupling(
            n_channels=n_channels,
            size=size,
            measure=self.measure,
            options=native_options(self.measure, fs, options),
            comparisons=np.vstack([_leading_orders(timings[label], pairs) for label in classes]),
            groups=[],
            statistics=np.empty((0, 2), np.intp),
        )
        selection = self._select(candidates.native.compute(clean), labels, n_channels)
        features = preprocessing.before(_selected(candidates, selection))
        self._train(montage, step, features, trials)

        self._range = level_range
        self.timings_ = timings
        self._searched = digest
        self.linkage_ = selection.linkage
        self.groups_ = self._describe_groups(selection) if selection.groups else []
        self.pairs_ = (
            [] if selection.groups else self._describe_pairs(selection, candidates.comparisons)
        )
        return self

    def _check_choices(self) -> None:
        """First, because a misspelt name should not cost a search."""
        choice(self.resolved_recipe().timing, METHODS, "timing")
        choice(self.recognizer, _RECOGNIZERS, "recognizer")
        choice(self.ranking, RANKINGS, "ranking")
        self._new_classifier()._untrained()

    def _measure_options(self, clean: Floats) -> dict[str, Any]:
        given = dict(self.options or {})
        options = {name: value for name, value in given.items() if name not in _SEARCH_OPTIONS}
        if self.measure == "correntropy" and options.get("sigma") is None:
            # One width for all trials, so that their amplitudes stay comparable.
            options["sigma"] = float(np.sqrt(np.median(clean.var(axis=-1).mean(axis=-1)))) or None
        return options

    def _search(
        self,
        clean: Floats,
        labels: Labels,
        fs: float,
        pairs: Indices,
        options: dict[str, Any],
        progress: Progress,
    ) -> tuple[dict[Any, Timing], bytes]:
        """Each class's timing, and a digest of all that it depends on."""
        given = dict(self.options or {})
        search = {name: given[name] for name in _SEARCH_OPTIONS if name in given}
        method = self.resolved_recipe().timing
        search |= {"fs": fs, "method": method, "measure": self.measure, **options}
        search["pairs"] = np.vstack([pairs, pairs[:, ::-1]])
        digest = hashlib.sha256(pickle.dumps((clean, labels.tolist(), search))).digest()
        if digest == getattr(self, "_searched", None):
            return self.timings_, digest
        timings = {
            label: search_timing(clean[labels == label], progress=progress, **search)
            for label in np.unique(labels).tolist()
        }
        return timings, digest

    def _candidate_pairs(self, n_channels: int, names: Sequence[str]) -> Indices:
        if n_channels < 3:
            raise ValueError(
                f"an average reference makes {n_channels} channel(s) mirror images or zero; "
                "coupling needs at least 3"
            )
        if self.pairs is None:
            return np.column_stack(np.triu_indices(n_channels, 1))
        if not isinstance(self.pairs, Collection):
            raise TypeError("pairs must be a list, which can be read more than once")
        named = np.unique(np.sort(pair_indices(self.pairs, n_channels, names)), axis=0)
        if np.any(named[:, 0] == named[:, 1]):
            raise ValueError("a pair must be of two different channels")
        return named

    def _select(self, values: Floats, labels: Labels, n_channels: int) -> Selection:
        if self.pairs is not None or self.recognizer == "ranked_pairs":
            return recognizers.ranked_pairs(values, labels, self.ranking, self.pairs is not None)
        if self.recognizer == "groups":
            return recognizers.significant_groups(values, labels, n_channels)
        return recognizers.significant_pairs(values, labels)

    def _new_classifier(self, vectors: Floats | None = None) -> Classifier:
        if vectors is None or not (
            isinstance(self.classifier, str) and self.classifier == "gaussian_svm"
        ):
            return self._classifier_of(self.classifier)
        # Between n standardised examples, each feature's mean squared difference is 2n / (n − 1).
        n, varying = len(vectors), int(np.count_nonzero(np.ptp(vectors, axis=0))) or 1
        gamma = (n - 1) / (2 * n * varying)
        return self._classifier_of(make_pipeline(StandardScaler(), SVC(gamma=gamma)))

    def _describe_pairs(self, selection: Selection, comparisons: Indices) -> list[CoupledPair]:
        names = _names(self.channel_names_, self.n_channels_)
        classes = self.classes_.tolist()
        pairs = []
        for index, score in zip(selection.kept, selection.scores.tolist(), strict=True):
            first, second, onset, lag, width = comparisons[index].tolist()
            if lag < 0:
                first, second = second, first
                onset += lag
            pair = CoupledPair(
                label=classes[index * len(classes) // len(comparisons)],
                leader=names[first],
                follower=names[second],
                onset=onset / self.fs_,
                lag=abs(lag) / self.fs_,
                width=width / self.fs_,
                score=score,
            )
            pairs.append(pair)
        return pairs

    def _describe_groups(self, selection: Selection) -> list[CoupledGroup]:
        names = _names(self.channel_names_, self.n_channels_)
        classes = self.classes_.tolist()
        groups: dict[int, CoupledGroup] = {}
        for index, score in zip(selection.kept, selection.scores.tolist(), strict=True):
            place, statistic = divmod(index, len(STATISTICS))
            group = selection.groups[place]
            channels = [names[channel] for channel in group.channels]
            empty = CoupledGroup(label=classes[group.of_class], channels=channels, statistics={})
            groups.setdefault(place, empty).statistics[STATISTICS[statistic]] = score
        return list(groups.values())

    def _state(self) -> dict[str, Any]:
        return super()._state() | {
            "timings": [vars(self.timings_[label]) for label in self.classes_.tolist()],
            "pairs": [asdict(pair) for pair in self.pairs_],
            "groups": [asdict(group) for group in self.groups_],
            "linkage": self.linkage_,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        timings = (Timing(**timing) for timing in state["timings"])
        self.timings_ = dict(zip(self.classes_.tolist(), timings, strict=True))
        self.pairs_ = [CoupledPair(**pair) for pair in state["pairs"]]
        self.groups_ = [CoupledGroup(**group) for group in state["groups"]]
        self.linkage_ = state["linkage"]


def _selected(candidates: stages.Coupling, selection: Selection) -> stages.Coupling:
    """A stage that computes only the comparisons that the selection uses."""
    if not selection.groups:
        return replace(candidates, comparisons=candidates.comparisons[selection.kept])
    places, statistics = np.divmod(selection.kept, len(STATISTICS))
    distinct, group_of = np.unique(places, return_inverse=True)
    columns = [selection.groups[place].columns for place in distinct]
    used = np.unique(np.concatenate(columns))
    groups = [np.searchsorted(used, members) for members in columns]
    return replace(
        candidates,
        comparisons=candidates.comparisons[used],
        groups=groups,
        statistics=np.column_stack([group_of, statistics]),
    )
