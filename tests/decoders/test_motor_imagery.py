import pickle
import runpy

import numpy as np
import pytest
from hypothesis import given
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal, stats
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from statsmodels.regression.linear_model import burg
from support import ROOT, assert_close, block_sizes, cut, eeg

import ranvier as rv
from ranvier.decoders import MotorImageryDecoder

STUDY = ["csp", "regularized_csp", "composite_csp", "welch", "burg", "yule_walker"]
FEATURES = ["tangent_space", "filter_bank_csp", "ar_coefficients", *STUDY]
NAMES = ["C3", "Cz", "C4", "FC3", "FC4", "CP3", "CP4", "Pz"]
X, Y = eeg.simulated(n_epochs=60)
NEW, NEW_Y = eeg.simulated(n_epochs=20, seed=1)


def trained(x=X, y=Y, scale=1.0, **options):
    borrows = options.get("features") in ("regularized_csp", "composite_csp")
    theirs, labels = eeg.simulated(len(set(y)), seed=5)
    lent = [(scale * theirs, labels)] if borrows else None
    return MotorImageryDecoder(160, **options).fit(x, y, others=lent)


@pytest.mark.parametrize(("n_channels", "n_copies"), [(3, 6), (8, 3), (9, 1)])
def test_the_default_recipe_is_the_documented_one(level, n_channels, n_copies):
    def copies(epochs):
        sos = signal.butter(4, (8, 30), "bandpass", fs=160, output="sos")
        filtered, length = signal.sosfiltfilt(sos, epochs), 160 - 3 * (n_copies - 1)
        return np.hstack([filtered[..., 3 * k : 3 * k + length] for k in range(n_copies)])

    x, y = eeg.simulated(n_epochs=60, n_channels=n_channels)
    logistic = LogisticRegression(C=n_copies**-0.5)
    model = make_pipeline(Covariances("oas"), TangentSpace(), logistic).fit(copies(x[:40]), y[:40])
    found = trained(x[:40], y[:40]).predict_proba(x[40:])
    assert_close(found, model.predict_proba(copies(x[40:])), 1e-5)


def test_the_published_recipe_is_the_documented_one():
    def features(epoch):
        sos = signal.butter(5, (0.5, 30), "bandpass", fs=160, output="sos")
        models = [burg(row, 10) for row in stats.zscore(signal.sosfiltfilt(sos, epoch), axis=1)]
        f = np.arange(1, 31)
        gains = [(v, signal.freqz(1, np.append(1, -rho), f, fs=160)[1]) for rho, v in models]
        return np.log([2 * v * np.abs(gain) ** 2 / 160 for v, gain in gains]).ravel()

    model = make_pipeline(StandardScaler(), SVC(kernel="linear")).fit([*map(features, X)], Y)
    expected = model.decision_function([*map(features, NEW)])
    assert_close(trained(recipe="published").decision_function(NEW), expected, 1e-4)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("classifier", ["linear_svm", "network"])
@pytest.mark.parametrize("features", STUDY)
def test_every_recipe_of_the_study_learns_a_planted_rhythm(features, classifier, n_classes):
    x, y = eeg.simulated(n_classes, n_epochs=160, n_samples=160)
    decoder = trained(
        x[:120], y[:120], recipe="published", features=features, classifier=classifier
    )
    assert decoder.score(x[120:], y[120:]) >= 0.75


@pytest.mark.parametrize("scaling", ["none", "standardize", "minmax"])
@pytest.mark.parametrize("features", FEATURES)
def test_live_offline_and_the_transformer_agree(level, features, scaling):
    decoder = trained(features=features, scaling=scaling, step=0.33)
    x = np.hstack(list(NEW[:4]))
    windows = rv.features.windows(x, 160, 53)
    live = [d for stream in [decoder.stream()] for b in cut(x, [7] * 90) for d in stream.push(b)]
    assert [d.label for d in live] == decoder.predict(windows).tolist()
    assert [d.label for d in live] == decoder.predict_windows(x).tolist()
    assert [d.confidence for d in live] == decoder.classifier_.confidence(
        decoder._vectors(windows)
    ).tolist()

    filtered = signal.sosfiltfilt(
        signal.butter(4, (8, 30), "bandpass", fs=160, output="sos"), windows
    )
    scaled = filtered if scaling == "none" else getattr(rv.filters, scaling)(filtered)
    assert_close(decoder._vectors(windows), decoder.features_.transform(scaled), 1e-6)


@given(block_sizes)
def test_blocks_give_the_decisions_of_one_call(sizes):
    decoder, x = trained(X[:10], Y[:10], features="csp"), np.hstack(list(NEW[:5]))
    stream = decoder.stream(reject=0.7, vote=3)
    live = [decision for block in cut(x, sizes) for decision in stream.push(block)]
    assert live == decoder.stream(reject=0.7, vote=3).push(x)


@pytest.mark.parametrize("recipe", ["default", "published"])
@pytest.mark.parametrize("features", FEATURES)
def test_volts_and_microvolts_decide_alike(features, recipe):
    microvolts = trained(features=features, recipe=recipe)
    volts = trained(1e-6 * (X + 4200), scale=1e-6, features=features, recipe=recipe)
    assert_close(volts.decision_function(1e-6 * NEW), microvolts.decision_function(NEW), 1e-3)
    np.testing.assert_array_equal(volts.predict(1e-6 * NEW), microvolts.predict(NEW))


@pytest.mark.parametrize("kind", eeg.LOST_RANK)
@pytest.mark.parametrize("features", ["tangent_space", "csp", "filter_bank_csp", "welch", "burg"])
def test_deficient_channels(features, kind):
    decoder = trained(eeg.deficient(X, kind), features=features)
    assert decoder.score(eeg.deficient(NEW, kind), NEW_Y) >= 0.85


@pytest.mark.parametrize("features", [*FEATURES, rv.spatial.CSP(6, shrinkage="oas")], ids=str)
def test_a_saved_decoder_is_whole(tmp_path, features):
    decoder = trained(rv.Epochs(X, Y, 160, NAMES), features=features)
    rv.save(decoder, tmp_path / "imagery.rvm")
    x = np.hstack(list(NEW))
    for twin in (rv.load(tmp_path / "imagery.rvm"), pickle.loads(pickle.dumps(decoder))):
        assert (repr(twin), twin.channel_names_) == (repr(decoder), NAMES)
        assert twin.stream().push(x) == decoder.stream().push(x)
        np.testing.assert_array_equal(twin.predict_proba(NEW), decoder.predict_proba(NEW))
        np.testing.assert_array_equal(
            twin.features_.transform(NEW), decoder.features_.transform(NEW)
        )


@pytest.mark.parametrize("kind", [MotorImageryDecoder, rv.decoders.GestureDecoder])
def test_rates_are_checked_and_channels_matched_by_name(kind):
    decoder, x = kind(160).fit(rv.Epochs(X, Y, 160, NAMES), Y), np.hstack(list(NEW))
    shuffled = rv.Recording(np.vstack([x[::-1], x[:1]]), 160, [*map(str.upper, NAMES[::-1]), "EOG"])
    np.testing.assert_array_equal(decoder.predict_windows(shuffled), decoder.predict_windows(x))
    assert decoder.stream().push(shuffled) == decoder.stream().push(x)
    epochs = rv.Epochs(NEW[:, ::-1], NEW_Y, 160, NAMES[::-1])
    np.testing.assert_array_equal(decoder.predict(epochs), decoder.predict(NEW))

    for fs, names, message in [
        (128, NAMES, "128 Hz.*160 Hz"),
        (160, ["Oz", *NAMES[1:]], r"\['C3'\] are not among.*'Oz'"),
    ]:
        with pytest.raises(ValueError, match=message):
            decoder.predict(rv.Epochs(NEW, NEW_Y, fs, names))
        for call in (decoder.predict_windows, decoder.stream().push):
            with pytest.raises(ValueError, match=message):
                call(rv.Recording(x, fs, names))
    with pytest.raises(ValueError, match=r"128 Hz.*160 Hz"):
        kind(160).fit(rv.Epochs(X, Y, 128), Y)


def test_bad_input_names_the_cause():
    decoder, spoiled = trained(), NEW.copy()
    spoiled[3, 2, 9] = np.nan
    for call, message in [
        (lambda: decoder.predict(spoiled), "trial 3, channel 2 is NaN"),
        (lambda: decoder.predict(NEW[..., :100]), "100 samples.*have 160"),
        (lambda: decoder.predict(NEW.mT), "transpose"),
        (lambda: decoder.predict(NEW[0]), r"pass \[trial\]"),
        (lambda: trained(X[..., :20]), r"shape \(8, 20\) are too short"),
        (lambda: trained(X, np.zeros(60)), "one class"),
        (lambda: trained(features="psd"), "choose from 'tangent_space'"),
        (lambda: trained(band=(8, 90)), "90 Hz.*Nyquist"),
        (lambda: trained(features=rv.spectral.SpectralFeatures(128)), "128 Hz.*160 Hz"),
        (lambda: clone(decoder).fit(X, Y, others=[(X, Y)]), "only regularized and composite"),
        (lambda: MotorImageryDecoder(160, features="composite_csp").fit(X, Y), "pass others="),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_model_selection_keeps_names_and_finds_chance_in_noise():
    epochs = rv.Epochs(X, np.array(["left", "right"])[Y], 160, NAMES)
    grid = {"band": [(8, 30), (50, 70)]}
    search = GridSearchCV(MotorImageryDecoder(160), grid, scoring="roc_auc").fit(
        epochs, epochs.labels
    )
    assert (search.best_params_["band"], search.best_estimator_.channel_names_) == ((8, 30), NAMES)
    x, y = eeg.simulated(n_epochs=200)
    shuffled = np.random.default_rng(0).permutation(y)
    assert (
        0.38 < cross_val_score(MotorImageryDecoder(160, features="csp"), x, shuffled).mean() < 0.62
    )


@pytest.mark.parametrize("check", eeg.CHECKS + eeg.DATA_CHECKS)
def test_scikit_learn_conventions(check, monkeypatch):
    eeg.run_check(MotorImageryDecoder(160), check, monkeypatch)


def test_real_recordings(recordings):
    example = runpy.run_path(str(ROOT / "examples" / "motor_imagery.py"))
    folder = recordings / "physionet_imagery"
    runs = [example["read_runs"](folder, person) for person in example["PEOPLE"]]
    assert np.mean([example["accuracy"]({}, person, []) for person in runs]) >= 0.67

    decoder = MotorImageryDecoder(160).fit(runs[0][0], runs[0][0].labels)
    whole = rv.read(folder / "S001R08.edf")
    assert [d.label for d in decoder.stream().push(whole)] == decoder.predict_windows(
        whole
    ).tolist()
    with pytest.raises(ValueError, match=r"128 Hz.*160 Hz"):
        decoder.predict_windows(rv.read(folder / "S100R06.edf"))


def test_stated_units_are_converted_or_refused(tmp_path):
    rv.save(trained(rv.Epochs(X, Y, 160, units="µV")), tmp_path / "imagery.rvm")
    decoder = rv.load(tmp_path / "imagery.rvm")
    in_volts = rv.Epochs(NEW * 1e-6, NEW_Y, 160, units="V")
    assert_close(decoder.predict_proba(in_volts), decoder.predict_proba(NEW))
    with pytest.raises(ValueError, match="in 'counts', where 'µV' is expected"):
        decoder.predict(rv.Epochs(NEW, NEW_Y, 160, units="counts"))


@pytest.mark.filterwarnings("ignore:.*wild trial")
def test_one_filter_still_decodes_and_transposed_epochs_are_suspected():
    assert trained(features=rv.spatial.CSP(1)).score(NEW, NEW_Y) > 0.85
    with pytest.warns(UserWarning, match="transposed"):
        trained(np.tile(X, (1, 4, 1))[..., :60].mT, features="csp")
