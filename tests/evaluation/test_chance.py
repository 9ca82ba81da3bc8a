"""Noise with random labels scores at chance by every route, however its windows overlap."""

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from support import noise

import ranvier as rv
from ranvier import decoders, evaluation
from ranvier.evaluation import ByGroup, Chronological, KFold, OddEven, evaluate
from ranvier.selection import KeepBest, SubsetSearch
from ranvier.selection._ranking import RANKINGS

N = 120
LABELS = np.random.default_rng(1).permutation(np.arange(N) % 2)
TRIALS = noise(N, 4, 68)
WINDOWS = np.concatenate([rv.features.windows(trial, 60, 2) for trial in TRIALS])
TRIAL_OF_WINDOW = np.repeat(range(N), 5)
# It recognises any window that overlaps one it has seen.
MEMORISER = decoders.GestureDecoder(200, 0.3, features="htd", classifier="nearest_neighbor")


def assert_chance(accuracy, n_trials):
    assert abs(accuracy - 0.5) < 3 * 0.5 / np.sqrt(n_trials)


def test_a_leak_would_show():
    leaky = {"groups": np.arange(len(WINDOWS)), "split": KFold(shuffle=True)}
    assert evaluate(MEMORISER, WINDOWS, LABELS[TRIAL_OF_WINDOW], **leaky).accuracy > 0.9


@pytest.mark.parametrize(
    "options",
    [
        {"split": Chronological()},
        {"split": OddEven()},
        {"split": KFold(shuffle=True), "repeats": 2},
        {"split": KFold(shuffle=True), "groups": TRIAL_OF_WINDOW},
        {"split": ByGroup(), "groups": TRIAL_OF_WINDOW // 40},
    ],
    ids=lambda options: repr(options["split"]),
)
def test_every_split_of_overlapping_windows(options):
    result = evaluate(MEMORISER, WINDOWS, LABELS[TRIAL_OF_WINDOW], **options)
    assert_chance(result.accuracy, min(result.n_trials, N))


@pytest.mark.parametrize(
    "decoder",
    [
        decoders.EyeMovementDecoder(128),
        decoders.ErpDecoder(128),
        decoders.ErpDecoder(
            128, features=rv.erp.ErpFeatures(128, "amplitudes", alignment="template")
        ),
        decoders.P300Speller(128),
        decoders.P300Speller(128, recipe="published_joined", n_averaged=3),
        decoders.MotorImageryDecoder(128, features="csp"),
        *(decoders.ErpDecoder(128, ranking=name, n_features=5, cutoff=64) for name in RANKINGS),
    ],
    ids=lambda decoder: type(decoder).__name__,
)
def test_every_decoder_and_ranking(decoder):
    assert_chance(evaluate(decoder, TRIALS, LABELS, split=3).accuracy, N)


@pytest.mark.parametrize("kind", ["shuffled", "standardized", "repeated"])
def test_overlaps_are_seen_in_any_order_and_scale(kind):
    windows, labels = WINDOWS, LABELS[TRIAL_OF_WINDOW]
    if kind == "shuffled":
        order = np.random.default_rng(0).permutation(len(windows))
        windows, labels = windows[order], labels[order]
    else:
        windows = rv.filters.standardize(windows) if kind == "standardized" else TRIALS.repeat(5, 0)
    assert_chance(evaluate(MEMORISER, windows, labels, split=OddEven()).accuracy, N / 2)


def test_groups_neither_hide_overlaps_nor_tip_the_classes():
    labels = LABELS[TRIAL_OF_WINDOW]
    assert evaluate(MEMORISER, WINDOWS, labels, groups=TRIAL_OF_WINDOW // 40).n_trials == N
    result = evaluate(DummyClassifier(), WINDOWS, labels, groups=TRIAL_OF_WINDOW)
    assert (result.accuracy, result.n_trials) == (0.5, N)


def test_windows_learning_curves_and_studies():
    decoder = decoders.GestureDecoder(200, 0.15, 0.01, classifier="nearest_neighbor")
    assert_chance(evaluate(decoder, TRIALS, LABELS, per="window").accuracy, N)
    labels = LABELS[TRIAL_OF_WINDOW]
    curve = evaluation.learning_curve(MEMORISER, WINDOWS, labels, shares=[0.5, 1], split=2)
    assert curve["training"] == [1, 1]
    for accuracy in (
        curve["accuracy"] + evaluation.study(MEMORISER, {"noise": (WINDOWS, labels)})["accuracy"]
    ):
        assert_chance(accuracy, N)


@pytest.mark.parametrize("method", ["forward", "backward", "exhaustive"])
def test_searches_flatter_themselves_but_not_their_evaluation(method):
    table, search = noise(N, 6), SubsetSearch(KNeighborsClassifier(1), method=method, split=2)
    curve = evaluation.selection_curve(search, table, LABELS, split=2)
    assert max(curve["validation"]) > max(curve["accuracy"])
    for accuracy in [*curve["accuracy"], evaluate(search, table, LABELS, split=2).accuracy]:
        assert_chance(accuracy, N)


def test_a_search_keeps_overlapping_windows_together_too():
    search = SubsetSearch(MEMORISER, sizes=(4, 4), method="exhaustive", split=KFold(shuffle=True))
    assert_chance(search.fit(WINDOWS, LABELS[TRIAL_OF_WINDOW]).path_["validation"][0], N)


def test_ranking_thousands_of_features():
    table, model = noise(N, 4000), rv.classifiers.Classifier()
    assert_chance(evaluate(make_pipeline(KeepBest(30), model), table, LABELS).accuracy, N)
    assert evaluate(model, KeepBest(30).fit_transform(table, LABELS), LABELS).accuracy > 0.75


def test_a_speller_sweep():
    runs = []
    for seed in range(2):
        recording = rv.simulate.spelling(
            "ABCD" * 8, matrix=["AB", "CD"], repetitions=2, fs=60, seed=seed
        )
        recording.data = noise(*recording.data.shape, seed=seed)
        runs.append(decoders.Flashes(recording))
    for accuracy in evaluation.speller_sweep(decoders.P300Speller(60, ["AB", "CD"]), runs)[
        "accuracy"
    ]:
        assert abs(accuracy - 0.25) < 3 * np.sqrt(0.25 * 0.75 / 64)
