from itertools import combinations

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import cross_val_score
from support import noise

import ranvier as rv
from ranvier.decoders import ErpDecoder, GestureDecoder, GyroGestureDecoder
from ranvier.selection import SubsetSearch

LDA = LinearDiscriminantAnalysis()
Y = np.arange(120) % 2
X = noise(120, 5) + Y[:, None] * [0, 1.2, 0, 0.8, 0.4]


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_the_path_is_that_of_scikit_learn(method):
    search = SubsetSearch(LDA, method=method, scoring="neg_log_loss").fit(X, Y)
    assert sorted(search.path_["size"]) == [1, 2, 3, 4, 5]
    for size, subset, _ in search.path_.rows:
        if size < 5:
            theirs = SequentialFeatureSelector(
                LDA, n_features_to_select=size, direction=method, scoring="neg_log_loss"
            )
            assert sorted(subset) == theirs.fit(X, Y).get_support(indices=True).tolist()


def test_exhaustive_tries_every_subset_and_keeps_the_best():
    search = SubsetSearch(LDA, method="exhaustive", sizes=(2, 3)).fit(X, Y)
    subsets = [*combinations(range(5), 2), *combinations(range(5), 3)]
    expected = [cross_val_score(LDA, X[:, subset], Y).mean() for subset in subsets]
    assert search.results_["subset"] == subsets
    assert search.results_["validation"] == pytest.approx(expected)
    assert search.best_subset_ == subsets[np.argmax(np.round(expected, 12))]
    columns = X[:, search.best_subset_]
    model = LinearDiscriminantAnalysis().fit(columns, Y)
    np.testing.assert_array_equal(search.predict_proba(X), model.predict_proba(columns))


def test_channels_are_chosen_by_name_and_the_decoder_can_be_saved(tmp_path):
    data = noise(40, 3, 40)
    data[1::2, 2, 10:25] += 3
    epochs = rv.Epochs(data, ["a", "b"] * 20, 100, ["C3", "Cz", "C4"])
    search = SubsetSearch(ErpDecoder(100), items=["c3", 2]).fit(epochs)
    assert search.best_subset_ == ("C4",)
    rv.save(search.best_estimator_, tmp_path / "erp.rvm")
    for model in (search, rv.load(tmp_path / "erp.rvm")):
        assert (model.predict(epochs.pick(["C4", "Cz"])) == epochs.labels).all()


def test_whole_features_are_chosen_through_a_parameter():
    trials, labels = rv.simulate.gestures(4, duration=0.5)
    search = SubsetSearch(GestureDecoder(200), "features", ["mnf", "log_mav"], split=2)
    assert search.fit(trials, labels).path_["subset"][0] == ("log_mav",)
    assert search.best_estimator_.features == list(search.best_subset_)


def test_the_gyroscope_stays_while_channels_are_chosen():
    trials, labels = rv.simulate.gestures(2, duration=0.5, n_channels=3)
    pairs = [(emg, noise(2, 25, seed=i)) for i, emg in enumerate(trials)]
    search = SubsetSearch(GyroGestureDecoder(200), method="exhaustive", sizes=(2, 2), split=2)
    assert search.fit(pairs, labels).best_estimator_.n_channels_ == 4
    assert len(search.predict_windows(pairs[0])) == 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "sideways"}, "unknown method"),
        ({"over": "colours"}, "unknown value of over.*'solver'"),
        ({"over": "priors"}, "items must list"),
        ({"items": [1, 1]}, "different channels"),
        ({"items": [5]}, "at most 4"),
        ({"items": ["Cz"]}, r"\['Cz'\] are not among"),
        ({"sizes": (3, 2)}, "largest size must be at least 3"),
        ({"split": 61}, "too few trials"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        SubsetSearch(LDA, **options).fit(X, Y)


def test_a_hopeless_search_and_other_channels_are_refused():
    with pytest.raises(ValueError, match="subsets of 64 items"):
        SubsetSearch(LDA, method="exhaustive").fit(noise(120, 64), Y)
    with pytest.raises(ValueError, match="must have 5 channels, got 4"):
        SubsetSearch(LDA).fit(X, Y).predict(X[:, :4])


def test_channels_that_the_estimator_refuses_are_passed_over():
    x = noise(20, 3, 40) * [[1], [0], [1]]
    search = SubsetSearch(ErpDecoder(100), sizes=2, split=2).fit(x, Y[:20])
    assert np.isnan(search.results_["validation"]).tolist() == [False, True, False, False, False]
    assert list(search.best_subset_) == sorted(search.best_subset_)
    with pytest.raises(ValueError, match="every channel of every trial is flat"):
        SubsetSearch(ErpDecoder(100), split=2).fit(0 * x, Y[:20])


def test_gyroscope_channels_of_recordings_are_kept():
    epochs = rv.Epochs(noise(8, 3, 60), Y[:8], 200, ["gyro_x", "a", "b"])
    search = SubsetSearch(GyroGestureDecoder(200), sizes=1, split=2).fit(epochs)
    assert search.results_["subset"] == [("a",), ("b",)]
    assert search.best_estimator_.channel_names_ == [*search.best_subset_, "gyro_x"]
