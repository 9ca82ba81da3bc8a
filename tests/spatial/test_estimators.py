import pickle

import mne
import numpy as np
import pytest
from pyriemann import estimation, spatialfilters, tangentspace
from scipy import linalg, signal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from support import assert_close, eeg, noise

import ranvier as rv
from ranvier.spatial import CSP, CompositeCSP, FilterBankCSP, RegularizedCSP, TangentSpace, Xdawn

ALL = [
    CSP(),
    CSP(shrinkage="oas", normalize=False),
    RegularizedCSP(),
    CompositeCSP(),
    FilterBankCSP(160, [(8, 16), (16, 30)]),
    TangentSpace(),
    TangentSpace(shrinkage=None),
    Xdawn(2),
]
each = pytest.mark.parametrize("transformer", ALL, ids=str)


def borrows(transformer):
    return isinstance(transformer, RegularizedCSP | CompositeCSP)


def fitted(transformer, x, y, scale=1.0):
    theirs, their_labels = eeg.simulated(len(set(y)), seed=77)
    lent = {"others": [(scale * theirs, their_labels)]} if borrows(transformer) else {}
    return clone(transformer).fit(x, y, **lent)


def unit_rows(matrix):
    """Filters and patterns are defined only up to scale and sign."""
    peaks = np.take_along_axis(matrix, np.abs(matrix).argmax(axis=1)[:, None], axis=1)
    return matrix / peaks


def normalised_covariances(x):
    return np.array([np.cov(epoch) / np.trace(np.cov(epoch)) for epoch in x])


def assert_is_csp_of(transformer, first, second, x):
    values, vectors = linalg.eigh(first, first + second)
    ends = [-1, 0, -2, 1]
    assert_close(transformer.eigenvalues_, values[ends])
    assert_close(unit_rows(transformer.filters_), unit_rows(vectors.T[ends]), 1e-9)
    assert_close(unit_rows(transformer.patterns_), unit_rows(linalg.inv(vectors)[ends]), 1e-9)
    assert_close(transformer.filters_ @ transformer.patterns_.T, np.eye(4), 1e-9)
    variances = (vectors.T[ends] @ x).var(axis=-1)
    assert_close(
        transformer.transform(x), np.log(variances / variances.sum(1, keepdims=True)), 1e-9
    )


def test_csp_is_the_published_one(level):
    x, y = eeg.simulated(n_epochs=41)
    c = normalised_covariances(x)
    assert_is_csp_of(CSP().fit(x, y), c[y == 0].mean(0), c[y == 1].mean(0), x)


def test_the_borrowing_kinds_are_the_published_ones(level):
    x, y = eeg.simulated(n_epochs=11)
    others = [eeg.simulated(n_epochs=n, seed=n, head=n) for n in (20, 33)]
    regularized, composite = [], []
    for label in (0, 1):
        own, *lent = [normalised_covariances(a[b == label]) for a, b in [(x, y), *others]]
        pooled = np.concatenate(lent)
        t = (0.9 * own.sum(0) + 0.1 * pooled.sum(0)) / (0.9 * len(own) + 0.1 * len(pooled))
        regularized.append(0.9 * t + 0.1 * np.trace(t) * np.eye(8) / 8)
        n = len(own) + len(pooled)
        borrowed = sum(len(c) / n * c.mean(0) for c in lent)
        composite.append(0.1 * len(own) / n * own.mean(0) + 0.9 * borrowed)
    assert_is_csp_of(RegularizedCSP().fit(x, y, others=others), *regularized, x)
    assert_is_csp_of(CompositeCSP().fit(x, y, others=others), *composite, x)


@pytest.mark.parametrize("n_classes", [3, 4])
def test_each_of_several_classes_finds_its_own_source(n_classes):
    x, y = eeg.simulated(n_classes, n_epochs=120)
    csp = CSP(2 * n_classes).fit(x, y)
    assert csp.transform(x).shape == (120, 2 * n_classes)
    for pattern, source in zip(csp.patterns_[:n_classes], eeg.mixing(8).T, strict=False):
        assert abs(np.corrcoef(pattern, source)[0, 1]) > 0.98


def test_filter_bank_is_csp_in_each_band():
    x, y = eeg.simulated()
    bands = [
        signal.butter(4, (f, f + 4), "bandpass", fs=160, output="sos") for f in range(4, 40, 4)
    ]
    expected = [CSP().fit_transform(signal.sosfiltfilt(sos, x), y) for sos in bands]
    assert_close(FilterBankCSP(160).fit_transform(x, y), np.hstack(expected), 1e-8)


def test_tangent_vectors_are_centred_logarithms(level):
    x, _ = eeg.simulated(n_channels=5)
    space = TangentSpace(shrinkage=None).fit(x)
    vectors = space.transform(x)
    assert np.abs(vectors.mean(axis=0)).max() < 1e-8
    distances = [
        np.linalg.norm(np.log(linalg.eigvalsh(np.cov(epoch, bias=True), space.reference_)))
        for epoch in x
    ]
    assert_close(np.linalg.norm(vectors, axis=1), distances)


@pytest.mark.parametrize("n_samples", [60, 900])
@pytest.mark.parametrize("kind", [CSP, Xdawn, TangentSpace])
def test_float32_epochs_are_fitted_in_float64(kind, n_samples):
    x, labels = noise(8, 20, n_samples, dtype=np.float32) + 100, np.arange(8) % 2
    single, double = kind().fit(x, labels), kind().fit(x.astype(float), labels)
    learned = "whitener_" if kind is TangentSpace else "filters_"
    assert_close(getattr(single, learned), getattr(double, learned), 1e-11)


def test_xdawn_averages_large_epochs_as_it_does_small_ones():
    for n_samples in (204, 205):
        x, labels = noise(9, 20, n_samples), np.arange(9) % 2
        fitted = Xdawn(1).fit(x, labels)
        assert_close(fitted.evokeds_[1], fitted.filters_[1] @ x[1::2].mean(axis=0))


def test_xdawn_recovers_a_planted_response():
    y, wave = np.arange(200) % 2, np.hanning(60)
    x = eeg.mixing(8) @ (noise(200, 8, 60) + y[:, None, None] * np.eye(8)[:, 3:4] * wave)
    xdawn = Xdawn(1).fit(x, y)
    assert abs(np.corrcoef(xdawn.patterns_[1], eeg.mixing(8)[:, 3])[0, 1]) > 0.98
    assert abs(np.corrcoef(xdawn.evokeds_[1], wave)[0, 1]) > 0.9


@each
@pytest.mark.parametrize("kind", eeg.LOST_RANK)
def test_deficient_channels_are_solved_within_the_rank(transformer, kind):
    for seed in range(15):
        x, y = eeg.simulated(n_epochs=60, seed=seed, head=0 if borrows(transformer) else seed)
        x = eeg.deficient(x, kind)
        model = fitted(transformer, x[:40], y[:40])
        values = model.transform(x)
        assert values.dtype == x.dtype
        assert np.isfinite(values).all()
        assert getattr(model, "rank_", 8 - eeg.LOST_RANK[kind]) == 8 - eeg.LOST_RANK[kind]
        if values.ndim == 2:
            lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1).fit(values[:40], y[:40])
            assert lda.score(values[40:], y[40:]) >= 0.85


@each
def test_flat_and_short_epochs_give_finite_features(transformer):
    x, y = eeg.simulated()
    x[3], x[5, 2] = 0, 1
    assert np.isfinite(fitted(transformer, x, y).transform(x)).all()
    with pytest.raises(ValueError, match="flat"):
        fitted(transformer, np.full_like(x, 0.1), y)


@pytest.mark.filterwarnings("ignore:the Riemannian mean")
def test_fewer_samples_than_channels():
    x, y = eeg.simulated(n_channels=20, n_samples=10)
    for transformer in (CSP(), TangentSpace(), TangentSpace(shrinkage=None)):
        assert np.isfinite(transformer.fit_transform(x, y)).all()


@each
def test_units_change_nothing_but_scale(transformer):
    x, y = eeg.simulated()
    volts = fitted(transformer, 1e-6 * x, y, 1e-6).transform(1e-6 * x)
    gain = 1e6 if isinstance(transformer, Xdawn) else 1
    assert_close(gain * volts, fitted(transformer, x, y).transform(x), 1e-7)


def test_too_many_components_are_cut_to_the_rank():
    x, y = eeg.simulated(n_channels=4)
    with pytest.warns(UserWarning, match="rank 3"):
        assert CSP(4).fit_transform(eeg.deficient(x, "average"), y).shape == (40, 3)


@each
def test_pickles_pipelines_and_bad_input(transformer):
    x, y = eeg.simulated()
    model = fitted(transformer, x, y)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).transform(x), model.transform(x)
    )
    with pytest.raises(ValueError, match="must have 8 channels"):
        model.transform(x[:, :7])
    if not isinstance(transformer, TangentSpace):
        with pytest.raises(ValueError, match="one class"):
            clone(transformer).fit(x, np.zeros(40))
        with pytest.raises(ValueError, match="a label for each of 40"):
            clone(transformer).fit(x, y[1:])
    x[7, 2, 5] = np.nan
    with pytest.raises(ValueError, match=r"\[7, 2, :\] holds NaN"):
        model.transform(x)


def test_borrowing_needs_others_and_gets_them_through_a_pipeline():
    x, y = eeg.simulated()
    names = np.array(["left", "right"])[y]
    for others, message in [
        (None, "pass others="),
        ([(x, y)], r"no epochs of theirs for \['left', 'right'\]"),
        ((x, names), "a pair"),
        ([(x[:, :7], names)], r"others\[0\] must have 8 channels"),
    ]:
        with pytest.raises(ValueError, match=message):
            CompositeCSP().fit(x, names, others=others)
    with pytest.raises(ValueError, match=r"others\[0\] is sampled at 128 Hz"):
        CompositeCSP().fit(rv.Epochs(x, y, 160), y, others=[(rv.Epochs(x, y, 128), y)])
    pipeline = make_pipeline(RegularizedCSP(), LinearDiscriminantAnalysis())
    lent = {"regularizedcsp__others": [(eeg.simulated(seed=1)[0], names)]}
    assert cross_val_score(pipeline, rv.Epochs(x, names, 160), names, params=lent).mean() > 0.9


@pytest.mark.filterwarnings("ignore:the data have rank")
@pytest.mark.parametrize("check", eeg.CHECKS + eeg.DATA_CHECKS)
@each
def test_scikit_learn_conventions(transformer, check, monkeypatch):
    lent = {"others": lambda x, y: [(x, y)]} if borrows(transformer) else {}
    eeg.run_check(transformer, check, monkeypatch, **lent)


@pytest.fixture(scope="module")
def rhythms(imagery):
    x = rv.filters.sosfiltfilt(rv.filters.butter(4, (8, 30), "bandpass", fs=160), imagery)
    return x - x.mean(axis=-1, keepdims=True), imagery.labels


def test_real_csp_agrees_with_pyriemann_and_mne(rhythms):
    x, y = rhythms
    ours = CSP(64, normalize=False).fit(x, y)
    by_strength = np.argsort(-np.abs(ours.eigenvalues_ - 0.5))[:8]
    matrices = estimation.Covariances().transform(x)
    riemann = spatialfilters.CSP(8).fit(matrices, y)
    assert_close(ours.transform(x)[:, by_strength], riemann.transform(matrices), 1e-8)
    assert_close(unit_rows(ours.patterns_[by_strength]), unit_rows(riemann.patterns_), 1e-7)
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(4, cov_est="epoch", component_order="alternate").fit(x, y)
        features = theirs.transform(x)
    assert_close(unit_rows(ours.filters_[:4]), unit_rows(theirs.filters_[:4]), 1e-7)
    # MNE's covariances are over N − 1, which shifts every feature alike.
    assert_close(ours.transform(x)[:, :4] + np.log(479 / 480), features, 1e-7)


def test_real_tangent_space_and_xdawn_agree_with_pyriemann(rhythms):
    x, y = rhythms
    matrices = estimation.Covariances("oas").transform(x)
    ours, theirs = TangentSpace().fit(x), tangentspace.TangentSpace().fit(matrices)
    assert_close(ours.reference_, theirs.reference_, 1e-6)
    assert_close(ours.transform(x), theirs.transform(matrices), 1e-6)
    ours, theirs = Xdawn(3).fit(x, y), spatialfilters.Xdawn(3).fit(x, y)
    assert_close(np.abs(ours.transform(x)), np.abs(theirs.transform(x)), 1e-7)
    assert_close(np.abs(ours.patterns_), np.abs(theirs.patterns_), 1e-7)
