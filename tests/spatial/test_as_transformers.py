"""What scikit-learn's users expect of a transformer, and input that only looks like epochs."""

import pickle

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from support import assert_close, eeg

import ranvier as rv
from ranvier import spatial

X, Y = eeg.simulated(n_channels=4)
EPOCHS = rv.Epochs(X, Y, 160, ["C3", "Cz", "C4", "Pz"])
CHANGES = [
    (spatial.CSP(), {"normalize": False}, "csp3"),
    (spatial.FilterBankCSP(160, [(8, 12), (12, 20)]), {"bands": [(4, 8)]}, "band1_csp3"),
    (spatial.TangentSpace(), {"shrinkage": 0.9, "n_copies": 2}, "tangent3_3"),
    (rv.spectral.SpectralFeatures(160), {"method": "burg", "band": (8, 12)}, "Pz_30Hz"),
    (rv.spectral.ArCoefficients(), {"order": 3}, "Pz_ar16"),
    (rv.erp.ErpFeatures(160, "band_power"), {"kind": "power"}, "Pz_band_power5"),
]


@pytest.mark.parametrize(("transformer", "changes", "last"), CHANGES, ids=lambda v: str(v)[:20])
def test_nothing_changes_until_fit_and_columns_have_names(transformer, changes, last):
    fitted = clone(transformer).fit(EPOCHS, Y)
    before = fitted.transform(X)
    fitted = pickle.loads(pickle.dumps(fitted.set_params(**changes)))
    table = fitted.set_output(transform="pandas").transform(X)
    np.testing.assert_array_equal(table.to_numpy(), before)
    assert table.columns[-1] == last
    assert table.columns.is_unique
    assert not np.array_equal(fitted.fit(X, Y).transform(X), before)
    with pytest.raises(ValueError, match="must name 4 channels"):
        fitted.get_feature_names_out(["C3"])


@pytest.mark.parametrize("kind", ["ErpDecoder", "P300Speller", "MotorImageryDecoder"])
def test_decoders_work_when_every_output_is_a_data_frame(kind):
    expected = getattr(rv.decoders, kind)(160).fit(X, Y).predict_proba(X)
    with config_context(transform_output="pandas"):
        assert_close(getattr(rv.decoders, kind)(160).fit(X, Y).predict_proba(X), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_covariances_are_not_taken_for_epochs(dtype):
    matrices = spatial.covariances(X.astype(dtype))
    for call in (
        spatial.TangentSpace().fit,
        spatial.CSP().fit,
        spatial.Xdawn().fit,
        rv.decoders.ErpDecoder(160).fit,
        lambda x, _: spatial.CSP().fit(X, Y).transform(x),
    ):
        with pytest.raises(ValueError, match="look like covariances"):
            call(matrices, Y)
    assert spatial.CSP().fit(X[..., :4], Y).rank_ == 4


@pytest.mark.parametrize("tesla", [1e-8, 1e-14])
def test_channels_in_a_far_smaller_unit_are_named(tesla):
    mixed = X * np.array([[1], [tesla], [1], [tesla]])
    for estimator in (spatial.CSP(2), spatial.TangentSpace(), spatial.Xdawn(2)):
        with pytest.warns(UserWarning, match=r"channels \[1, 3\]"):
            assert estimator.fit(mixed, Y).rank_ == 2
    with pytest.warns(UserWarning, match=r"channels \[1, 3\]"):
        rv.decoders.MotorImageryDecoder(160).fit(mixed, Y)


def test_a_decoder_that_scales_its_channels_names_only_those_like_rounding():
    rv.decoders.ErpDecoder(160).fit(X * np.array([[1], [1e-8], [1], [1]]), Y)
    tiny = X * np.array([[1], [1e-14], [1], [1]])
    with pytest.warns(UserWarning, match=r"channels \['Cz'\]"):
        rv.decoders.ErpDecoder(160).fit(rv.Epochs(tiny, Y, 160, EPOCHS.channel_names))


@pytest.mark.parametrize("n_components", [1, 3])
def test_an_odd_filter_comes_from_the_stronger_end(n_components):
    x = np.random.default_rng(0).standard_normal((40, 5, 400))
    x[Y == 1, :2] *= [[4], [2]]
    one, other = (spatial.CSP(n_components, normalize=False).fit(x, y) for y in (Y, 1 - Y))
    assert_close(np.sort(one.eigenvalues_), np.sort(1 - other.eigenvalues_), 1e-9)
    assert one.eigenvalues_.min() < 0.1
