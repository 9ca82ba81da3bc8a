import pickle

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.distance import pdist
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from support import assert_close, cut, eeg, noise

import ranvier as rv
from ranvier.connectivity import MEASURES, pairwise, search_timing
from ranvier.decoders import ConnectivityDecoder
from ranvier.decoders._connectivity.preprocessing import low_pass

NAMES = ["C3", "Cz", "C4", "F3", "Fz", "F4", "P3", "Pz", "P4", "Oz", "T7", "T8"]
GRID = {"onsets": [0, 0.25, 0.5], "lags": [0, 0.05, 0.1], "widths": [0.5, 0.75]}
RECOGNIZERS = [
    {"recognizer": "significant_pairs"},
    {"recognizer": "groups"},
    *({"ranking": name} for name in ("fisher", "t_test", "mutual_information", "relief")),
]


def simulated(n_epochs=40, seed=0):
    """In "left" epochs C4 echoes C3 after 50 ms; in "right" ones F3 echoes P4 after 100 ms."""
    x, labels = noise(n_epochs, 12, 240, seed=seed), np.array(["left", "right"] * (n_epochs // 2))
    x[0::2, 2, 48:128] = x[0::2, 0, 40:120]
    x[1::2, 3, 96:176] = x[1::2, 8, 80:160]
    return rv.Epochs(x, labels, 160, NAMES)


TRAIN, TEST = simulated(), simulated(20, seed=1)


def trained(epochs=TRAIN, **options):
    return ConnectivityDecoder(160, **{"options": GRID} | options).fit(epochs, epochs.labels)


@pytest.mark.parametrize("classifier", ["lda", "linear_svm", "gaussian_svm"])
@pytest.mark.parametrize("options", RECOGNIZERS, ids=str)
def test_every_recipe_learns_planted_coupling(options, classifier):
    assert trained(classifier=classifier, **options).score(TEST, TEST.labels) >= 0.9


@pytest.mark.parametrize("timing", ["exhaustive", "heuristic"])
def test_the_planted_pairs_are_reported_by_name(timing):
    decoder = trained(timing=timing, options=GRID if timing == "exhaustive" else None)
    best = sorted(decoder.pairs_, key=lambda pair: -pair.score)[:2]
    found = {(p.label, p.leader, p.follower, p.lag) for p in best}
    assert found == {("left", "C3", "C4", 0.05), ("right", "P4", "F3", 0.1)}
    for pair in best:
        onset = 0.25 if pair.label == "left" else 0.5
        # The heuristic also marks windows that only partly cover the echo.
        slack = 0.15 if timing == "heuristic" else 0
        assert (pair.onset, pair.onset + pair.width) == pytest.approx(
            (onset, onset + 0.5), abs=slack
        )


def study_preprocessing(x):
    x = x - x.mean(axis=1, keepdims=True)
    x = signal.sosfiltfilt(
        signal.butter(1, 0.5, "highpass", fs=160, output="sos"), x, padtype="even", padlen=239
    )
    taps = signal.firls(17, (0, 35, 45, 80), (1, 1, 0, 0), fs=160)
    return signal.convolve(x, taps[None, None], "same")


def test_features_are_the_reported_pairs_of_the_studys_signal(level):
    decoder, clean = (
        trained(measure="kendall"),
        rv.Epochs(study_preprocessing(TEST.data), TEST.labels, 160, NAMES),
    )
    expected = [
        pairwise(clean, "kendall", pairs=[(p.leader, p.follower)], timing=(p.onset, p.lag, p.width))
        for p in decoder.pairs_
    ]
    assert_close(decoder._vectors(TEST), np.hstack(expected))


def causal_preprocessing(x):
    b, a = signal.butter(1, 0.5, "highpass", fs=160)
    x = x - x.mean(axis=1, keepdims=True)
    x, _ = signal.lfilter(b, a, x, zi=signal.lfilter_zi(b, a) * x[..., :1])
    return signal.lfilter(signal.firls(17, (0, 35, 45, 80), (1, 1, 0, 0), fs=160), 1, x)


def test_the_published_recipe_searches_heuristically_after_causal_filters(level):
    x = noise(6, 35, 160) + 100 * noise(6, 35, 1, seed=1)
    options = {"recipe": "published", "pairs": [(0, 34), (2, 33)]}
    decoder = ConnectivityDecoder(160, "pearson", **options).fit(x, [0, 1] * 3)
    clean = rv.Epochs(causal_preprocessing(x), [0, 1] * 3, 160)
    found = search_timing(clean[::2], "pearson", method="heuristic", pairs=[(0, 34)])
    assert decoder.timings_[0].value[0, 34] == pytest.approx(found.value[0, 34])
    expected = [
        pairwise(clean, "pearson", pairs=[(p.leader, p.follower)], timing=(p.onset, p.lag, p.width))
        for p in decoder.pairs_
    ]
    assert_close(decoder._vectors(x), np.hstack(expected), 1e-9)


def test_the_published_recipe_takes_another_search_and_streams_and_saves(tmp_path):
    decoder = trained(recipe="published", timing="exhaustive")
    assert set(decoder.timings_["left"].width[0, 1:]) <= set(GRID["widths"])
    assert decoder.score(TEST, TEST.labels) >= 0.9
    x = np.hstack(list(TEST.data[:3]))
    live = decoder.stream().push(x)
    assert [d.label for d in live] == decoder.predict(rv.features.windows(x, 240, 40)).tolist()
    rv.save(decoder, tmp_path / "coupling.rvm")
    for twin in (rv.load(tmp_path / "coupling.rvm"), pickle.loads(pickle.dumps(decoder))):
        assert twin.stream().push(x) == live


def test_features_are_the_reported_statistics_of_groups(level):
    decoder, clean, expected = (
        trained(measure="pearson", recognizer="groups"),
        study_preprocessing(TEST.data),
        [],
    )
    assert decoder.linkage_ in ("single", "complete", "average")
    assert any({"C3", "C4"} <= set(g.channels) and len(g.channels) < 6 for g in decoder.groups_)
    for group in decoder.groups_:
        t, rows = decoder.timings_[group.label], [NAMES.index(name) for name in group.channels]
        pairs = [max((i, j), (j, i), key=t.value.__getitem__) for i in rows for j in rows if i < j]
        values = pairwise(clean, "pearson", pairs=pairs, timing=t)
        names = ["min", "lower_quartile", "median", "upper_quartile", "max"]
        statistics = dict(zip(names, np.percentile(values, range(0, 101, 25), axis=1), strict=True))
        expected += [
            (statistics | {"mean": values.mean(axis=1)})[name] for name in group.statistics
        ]
        assert max(group.statistics.values()) < 0.05
    assert_close(decoder._vectors(TEST), np.transpose(expected))


def test_named_pairs_are_all_that_is_searched_and_used():
    decoder = trained(pairs=[("c4", "C3"), ("Fz", "Pz")])
    assert [{p.leader, p.follower} for p in decoder.pairs_] == [{"C3", "C4"}, {"Fz", "Pz"}] * 2
    assert np.isfinite(decoder.timings_["left"].value).sum() == 4
    assert decoder.score(TEST, TEST.labels) == 1


def test_the_gaussian_width_makes_the_mean_exponent_minus_one():
    decoder = trained(classifier="gaussian_svm")
    scaler, svm = decoder.classifier_.estimator_
    distances = pdist(scaler.transform(decoder._vectors(TRAIN)), "sqeuclidean")
    assert svm.gamma * distances.mean() == pytest.approx(1)


@pytest.mark.parametrize("recognizer", ["significant_pairs", "groups"])
def test_when_nothing_passes_it_warns_and_uses_the_best(recognizer):
    epochs = rv.Epochs(noise(20, 6, 100), [0, 1] * 10, 160)
    with pytest.warns(UserWarning, match="nothing passed the t-test.*10 best"):
        decoder = trained(
            epochs, recognizer=recognizer, options={"onsets": 0, "lags": 0, "widths": 0.5}
        )
    assert decoder.classifier_.n_features_in_ == 10


@pytest.mark.filterwarnings("ignore:nothing passed")
@pytest.mark.parametrize("recognizer", ["ranked_pairs", "significant_pairs", "groups"])
def test_random_labels_score_at_chance(recognizer):
    x, y = noise(200, 10, 240), np.arange(200) % 2
    decoder = ConnectivityDecoder(160, options=GRID, recognizer=recognizer)
    assert 0.39 < cross_val_score(decoder, x, y).mean() < 0.61


@pytest.mark.filterwarnings("ignore:nothing passed")
@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_streams_saves_and_ignores_units(tmp_path, measure):
    epochs = TRAIN[:8].pick(NAMES[:4])
    options = {
        "measure": measure,
        "recognizer": "groups" if "a" in measure else "ranked_pairs",
        "timing": "lag_only",
        "options": {"lags": [0, 0.05]},
    }
    decoder, x = trained(epochs, **options), np.hstack(list(TEST.data[:3, :4]))
    stream = decoder.stream()
    live = [decision for block in cut(x, [33] * 20) for decision in stream.push(block)]
    assert [d.label for d in live] == decoder.predict(rv.features.windows(x, 240, 40)).tolist()

    rv.save(decoder, tmp_path / "coupling.rvm")
    for twin in (rv.load(tmp_path / "coupling.rvm"), pickle.loads(pickle.dumps(decoder))):
        assert twin.stream().push(x) == live
        assert (repr(twin), twin.pairs_, twin.groups_) == (
            repr(decoder),
            decoder.pairs_,
            decoder.groups_,
        )
        np.testing.assert_equal(vars(twin.timings_["left"]), vars(decoder.timings_["left"]))
    volts = clone(decoder).fit(epochs.data * 2.0**-20, epochs.labels)
    assert [d.label for d in volts.stream().push(x * 2.0**-20)] == [d.label for d in live]


def test_a_search_is_reused_only_for_the_same_epochs_and_settings():
    def searches(epochs, labels, **changes):
        shares = []
        decoder.set_params(**changes).fit(epochs, labels, progress=shares.append)
        return shares.count(1)

    decoder = ConnectivityDecoder(160, options=GRID)
    three = np.where(np.arange(40) % 4 == 3, "rest", TRAIN.labels)
    assert searches(TRAIN, three) >= 3
    assert list(decoder.timings_) == ["left", "rest", "right"]
    assert searches(TRAIN, three, ranking="relief", classifier="lda") == 0
    assert searches(TRAIN, TRAIN.labels)
    assert searches(TEST, TEST.labels)
    assert searches(TEST, TEST.labels, measure="pearson")
    assert searches(TEST, TEST.labels, options=GRID | {"lags": [0.05, 0.1]})


def test_its_timings_reproduce_its_search(tmp_path):
    decoder = ConnectivityDecoder(
        160, options={"lags": [0, 0.05], "widths": range(1, 2)}, pairs=[("ch1", "ch3")]
    )
    rv.save(decoder.fit(TRAIN.data, TRAIN.labels), tmp_path / "coupling.rvm")
    t = rv.load(tmp_path / "coupling.rvm").timings_["left"]
    values = pairwise(study_preprocessing(TRAIN.data[::2]), t.measure, timing=t, **t.options)
    np.testing.assert_allclose(values.mean(axis=0), t.value)


@pytest.mark.parametrize("fs", [128, 160, 500, 2000])
def test_the_low_pass_keeps_its_band_at_any_rate(fs):
    gains = np.abs(signal.freqz(low_pass(fs), worN=[20, 40, 55], fs=fs)[1])
    np.testing.assert_allclose(gains, [1, 0.5, 0], atol=0.05)


def test_bad_input_names_the_cause():
    for call, message in [
        (lambda: trained(TRAIN[:3]), "needs 2 of each class"),
        (lambda: trained(TRAIN.pick(["C3", "C4"])), "at least 3"),
        (lambda: trained(recipe="study"), "choose from 'default', 'published'"),
        (lambda: trained(recognizer="all"), "choose from 'ranked_pairs'"),
        (lambda: trained(classifier="fisher"), "choose from 'lda'"),
        (lambda: trained(pairs=[("C3", "C3")]), "two different channels"),
        (lambda: trained(pairs=[("C3", "C5")]), "'C5'.*not among"),
        (lambda: trained().predict(rv.Epochs(TEST, TEST.labels, 128, NAMES)), "128 Hz.*160 Hz"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("check", eeg.CHECKS)
def test_scikit_learn_conventions(check, monkeypatch):
    eeg.run_check(ConnectivityDecoder(160), check, monkeypatch)


def test_real_recordings_live_and_offline(recordings, imagery):
    decoder = ConnectivityDecoder(160, step=2).fit(imagery[:30], imagery.labels[:30])
    assert {pair.leader for pair in decoder.pairs_} <= set(imagery.channel_names)
    run = rv.read(recordings / "physionet_imagery" / "S001R12.edf")
    assert [d.label for d in decoder.stream().push(run)] == decoder.predict_windows(run).tolist()
