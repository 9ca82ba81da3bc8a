import numpy as np
import pytest
from numpy.testing import assert_allclose

import ranvier as rv
from ranvier.plot._positions import locate, on_sphere

NAMES = ["Fz", "C3", "Cz", "C4", "Pz"]


def montage(*names):
    channels = pytest.importorskip("mne").channels
    if not (present := [name for name in names if name in channels.get_builtin_montages()]):
        pytest.skip(f"this MNE has no {names[0]}")
    theirs = channels.make_standard_montage(present[0]).get_positions()["ch_pos"]
    shared = [name for name in on_sphere() if name in theirs]
    assert len(shared) >= 85
    return np.array([on_sphere()[n] for n in shared]), np.array([theirs[n] for n in shared])


def degrees(ours, theirs):
    cosines = np.sum(ours * theirs, axis=1) / np.linalg.norm(theirs, axis=1)
    return np.degrees(np.arccos(cosines.clip(-1, 1)))


def test_positions_are_those_of_the_spherical_montage():
    assert degrees(*montage("spherical_1005")).max() < 0.02


def test_positions_are_near_those_on_a_real_head():
    ours, theirs = montage("colin27_1005", "standard_1005")
    # A head is no sphere, so it is first stretched and moved onto one. Neighbours are 18° apart.
    theirs = np.column_stack([theirs, np.ones(len(theirs))])
    fit = np.linalg.lstsq(theirs, ours)[0]
    assert np.all(fit.diagonal() > 0)
    assert degrees(ours, theirs @ fit).max() < 7


def test_names_and_given_positions():
    assert_allclose(
        locate(["Cz..", "FPZ", "c3", "T10"]), [[0, 0], [0, 0.8], [-0.4, 0], [1, 0]], atol=1e-7
    )
    assert_allclose(locate(["T3", "T4", "T5", "T6"]), locate(["T7", "T8", "P7", "P8"]))
    assert_allclose(locate(["Cz.", "A1"], {"cz": (0, 0.1), "A1": (-1.1, 0)}), [[0, 0.1], [-1.1, 0]])


def value_at(image, x, y):
    pixels, (left, right, _, _) = image.get_array(), image.get_extent()
    assert image.origin == "lower"
    return pixels[tuple(int((v - left) / (right - left) * len(pixels)) for v in (y, x))]


@pytest.mark.parametrize("names", [NAMES, ["C3", "Cz", "C4"], ["Cz"]])
def test_a_map_passes_through_its_electrodes(names, literal):
    values = np.array([-4.0, 2, 0, 1, 3][: len(names)])
    shown, flat, _ = rv.plot.patterns([values, 0 * values], names, titles=["$x$", "_"]).axes
    (image,) = shown.images
    assert_allclose([value_at(image, *at) for at in locate(names)], values / 4, atol=0.03)
    assert_allclose(shown.collections[0].get_offsets(), locate(names))
    assert (image.get_clim(), image.get_cmap().name) == ((-1, 1), "RdBu_r")
    covered = image.get_clip_path().get_fully_transformed_path()
    inside = covered.contains_points(shown.transData.transform([(0, 0), (0.6, 0.6)]))
    assert inside.tolist() == [True, False]
    assert not flat.images[0].get_array().any()
    assert literal([shown.title, flat.title]) == ["$x$", "_"]


def test_a_fitted_csp_shows_its_source():
    epochs = np.random.default_rng(0).standard_normal((20, 5, 100))
    epochs[::2, 1] *= 5
    ax = rv.plot.patterns(rv.spatial.CSP(2).fit(epochs, [0, 1] * 10), NAMES).axes[0]
    assert_allclose(
        np.abs([value_at(ax.images[0], *at) for at in locate(NAMES)]), np.eye(5)[1], atol=0.1
    )


def test_each_band_has_a_row():
    ax = rv.plot.patterns(np.ones((3, 2, 5)), NAMES).axes[2]
    assert ax.get_title() == "Band 2, pattern 1"
    assert ax.get_subplotspec().get_geometry() == (3, 2, 2, 2)


def test_bad_patterns(refused):
    plot = rv.plot.patterns
    refused(r"\['EOG'\] have no place.*positions=", plot, [1, 2], ["Cz", "EOG"])
    refused("'T3' and 'T7' are in one place", plot, [1, 2], ["T3", "T7"])
    refused("5 channel names for 2", plot, [1, 2], NAMES)
    refused("NaN", plot, [np.nan], ["Cz"])
    refused("no patterns_", plot, rv.spatial.CSP(), NAMES)
    refused("2 titles for 1", plot, [1], ["Cz"], titles=["a", "b"])
    refused("radius 1", plot, [1], ["a"], positions={"a": (40, 60)})
    refused(r"\(x, y\)", plot, [1], ["a"], positions={"a": (0, 0, 1)})
