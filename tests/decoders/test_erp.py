import numpy as np
import pytest
from scipy import signal
from sklearn.covariance import ledoit_wolf_shrinkage
from support import assert_close, eeg, noise

import ranvier as rv
from ranvier.decoders import ErpDecoder
from ranvier.decoders._erp.toeplitz import toeplitz_lda
from ranvier.erp import ErpFeatures


def evoked(seed, n=60):
    """Simulated: each of three classes has a slow wave on its own channel."""
    x, labels = noise(n, 6, 100, seed=seed), np.arange(n) % 3
    x[np.arange(n), labels] += 4 * np.sin(np.arange(100) / 100 * 4 * np.pi)
    return x, labels


def test_the_discriminant_is_that_of_a_tapered_toeplitz_covariance():
    x, labels = noise(21, 3, 5).cumsum(-1) * [[1], [10], [100]], np.arange(21) % 3
    means = np.array([x[labels == k].mean(0) for k in range(3)])
    residual = x - means[labels]
    spread = residual.std(axis=(0, 2), keepdims=True)
    z = (residual / spread).reshape(21, -1)
    full, expected = (z.T @ z / 21).reshape(3, 5, 3, 5), np.empty((3, 5, 3, 5))
    for s, t in np.ndindex(5, 5):
        expected[:, s, :, t] = np.diagonal(full, t - s, 1, 3).mean(-1) * (1 - abs(t - s) / 5)
    a = ledoit_wolf_shrinkage(z, assume_centered=True)
    precision = np.linalg.inv((1 - a) * expected.reshape(15, 15) + a * np.eye(15))
    gaps = ((x[:, None] - means) / spread).reshape(21, 3, -1)
    distances = np.einsum("nki,ij,nkj->nk", gaps, precision, gaps)
    weights, biases = toeplitz_lda(x, labels)
    assert_close(np.diff(x.reshape(21, -1) @ weights.T + biases), np.diff(-distances / 2))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"recipe": "published"},
        {"recipe": "published_ranked", "n_features": 6},
        {"ranking": "kl_divergence", "n_features": 20},
        {"features": "power", "cutoff": 5, "band": (1, None)},
        {"features": "band_power", "classifier": "logistic", "band": (None, 8)},
        {
            "features": ErpFeatures(
                100, "amplitudes", cutoff=10, alignment="template", max_shift=0.03
            )
        },
    ],
    ids=str,
)
def test_each_recipe_learns_streams_and_loads(tmp_path, options):
    decoder, (x, labels) = ErpDecoder(100, step=0.5, **options).fit(*evoked(0)), evoked(1, 30)
    assert decoder.score(x, labels) > 0.9
    rv.save(decoder, tmp_path / "erp.rvm")
    loaded = rv.load(tmp_path / "erp.rvm")
    assert repr(loaded) == repr(decoder)
    live = loaded.stream().push(np.hstack(list(x)))
    assert live == decoder.stream().push(np.hstack(list(x)))
    assert [decision.label for decision in live[::2]] == decoder.predict(x).tolist()
    in_volts = ErpDecoder(100, **options).fit(evoked(0)[0] * 1e-6, evoked(0)[1])
    assert (in_volts.predict(x * 1e-6) == decoder.predict(x)).all()


def test_the_default_features_and_the_ranked_ones(level):
    x, labels = evoked(0)
    sos = signal.butter(1, (0.5, 16), "bandpass", fs=100, output="sos")
    expected = signal.sosfiltfilt(sos, x, padtype="even", padlen=99).reshape(60, -1, 5).mean(-1)
    assert_close(ErpDecoder(100).fit(x, labels)._vectors(x), expected, 1e-9)
    ranked, scores = (
        ErpDecoder(100, n_features=7).fit(x, labels),
        rv.selection.rank(expected, labels),
    )
    assert_close(ranked.scores_, scores.reshape(6, 20), 1e-8)
    assert_close(ranked._vectors(x), expected[:, np.argsort(-scores)[:7]], 1e-9)


@pytest.mark.parametrize("kind", eeg.LOST_RANK)
def test_deficient_channels(kind):
    (x, labels), (unseen, truth) = evoked(0), evoked(1)
    decoder = ErpDecoder(100).fit(eeg.deficient(x, kind), labels)
    assert decoder.score(eeg.deficient(unseen, kind), truth) > 0.6


@pytest.mark.parametrize("check", eeg.CHECKS + eeg.DATA_CHECKS)
def test_follows_scikit_learn(check, monkeypatch):
    eeg.run_check(ErpDecoder(160), check, monkeypatch)


def test_band_powers_are_not_filtered_away():
    x, labels = evoked(0)
    expected = ErpFeatures(100, "band_power").fit_transform(x - x[..., :1])
    assert_close(ErpDecoder(100, features="band_power").fit(x, labels)._vectors(x), expected)


@pytest.mark.filterwarnings("ignore:the class True has 1 ")
def test_bad_input_is_named():
    x, labels = evoked(0)
    for options, y, cause in [
        ({}, labels * 0, "one class"),
        ({}, np.arange(60) == 0, "too few trials"),
        ({"features": "csp"}, labels, "unknown features"),
        ({"features": ErpFeatures(128)}, labels, "must be for 100 Hz"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ErpDecoder(100, **options).fit(x, y)
    with pytest.raises(ValueError, match="lower the cutoff"):
        ErpDecoder(100, cutoff=50).fit(noise(4, 9, 1000), [0, 1] * 2)
