"""On simulated signal. test_gesture_recordings.py has the figures from real sittings."""

import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, noise

import ranvier as rv
from ranvier.decoders import GestureDecoder, GyroGestureDecoder
from ranvier.decoders._gesture.placement import FeatureLayout, Placement
from ranvier.simulate._gestures import DRIVE


@cache
def today(seed=5, **options):
    return rv.simulate.gestures(1, duration=2, seed=seed, **options)


def worn(trials, turn=0, mirrored=False, reversed_leads=()):
    moved = []
    for x in trials:
        new = np.empty_like(x)
        new[(turn + (-1) ** mirrored * np.arange(len(x))) % len(x)] = x
        new[list(reversed_leads)] *= -1
        moved.append(new)
    return moved


def accuracy(decoder, trials, labels):
    return np.mean(
        [np.mean(decoder.predict_windows(x) == y) for x, y in zip(trials, labels, strict=True)]
    )


def found(decoder):
    finding = decoder.recalibration_
    return finding.turn, finding.mirrored, finding.reversed_leads


placements = st.tuples(
    st.integers(-3, 4), st.booleans(), st.sets(st.integers(0, 7), max_size=3).map(sorted).map(tuple)
)


@given(placements)
def test_a_placement_moves_features_as_it_moves_channels(decoder, recording, placement):
    layout = FeatureLayout.of(decoder._front.features)
    before, after = (
        decoder._front.vectors(x, "x") for x in [recording, *worn([recording], *placement)]
    )
    assert_close(layout.as_trained(after, Placement(*placement)), before, 1e-9)


@settings(max_examples=20)
@given(placements, st.booleans())
def test_any_placement_is_found_from_one_repetition(decoder, unseen, placement, is_labelled):
    trials, labels = today()
    new = decoder.recalibrate(worn(trials, *placement), labels if is_labelled else None, ring=True)
    assert found(new) == placement
    assert new.recalibration_.adapted
    assert accuracy(new, worn(unseen[0], *placement), unseen[1]) > 0.97


@pytest.mark.parametrize(
    "placement", [(1, False, ()), (-3, False, (2,)), (2, True, ()), (0, False, (0, 5))]
)
def test_one_known_gesture_gives_the_old_decisions_back(decoder, recording, placement):
    new = decoder.recalibrate(worn(today()[0][4:5], *placement), ["wave_out"], ring=True)
    assert found(new) == placement
    assert not new.recalibration_.adapted
    before, after = (
        decoder.stream().push(recording),
        new.stream().push(*worn([recording], *placement)),
    )
    assert [d.label for d in after] == [d.label for d in before]
    assert [d.speed for d in after] == pytest.approx([d.speed for d in before])
    assert [d.confidence for d in after] == pytest.approx([d.confidence for d in before], abs=1e-3)


@pytest.mark.parametrize(("turn", "mirrored"), [(0.5, False), (-1.25, False), (0.75, True)])
def test_a_part_of_a_channel(training, turn, mirrored):
    # The covariances of six sharp simulated muscles do not move smoothly between eight channels.
    decoder = GestureDecoder(200, features="log_mav").fit(*training)
    angles = ((-1) ** mirrored * (np.arange(8)[:, None] - turn)) / 8 - np.arange(6) / 6
    reach = np.exp(2.5 * (np.cos(2 * np.pi * angles) - 1))
    band = rv.filters.butter(2, (0.2, 0.9), "bandpass")
    muscles = 30 * DRIVE[..., None] * rv.filters.sosfilt(band, noise(7, 6, 600))
    trials, labels = reach @ muscles + 1.5 * noise(7, 8, 600, seed=1), today()[1]
    new = decoder.recalibrate(trials[1:5], labels[1:5], ring=True)
    assert found(new) == (turn, mirrored, ())
    assert accuracy(new, trials, labels) > 0.95


def test_without_a_ring_nothing_is_turned_and_labels_still_mend_it(decoder, unseen):
    order = [3, 0, 6, 1, 7, 4, 2, 5]
    new = decoder.recalibrate([3 * x[order] for x in today()[0]], today()[1])
    assert found(new)[:2] == (0, False)
    scrambled = [3 * x[order] for x in unseen[0]]
    assert accuracy(new, scrambled, unseen[1]) > 0.9
    decisions = new.stream().push(scrambled[1])
    assert min(d.confidence for d in decisions) > 0
    assert np.mean([d.speed for d in decisions]) == pytest.approx(1, abs=0.35)


def test_one_unlabelled_recording_of_everything(decoder):
    new = decoder.recalibrate(worn([np.hstack(today()[0] * 2)], 2), ring=True)
    assert found(new) == (2, False, ())


@pytest.mark.parametrize(
    ("which", "is_labelled", "reason"),
    [
        ([0], False, "most of the signal was of one class"),
        ([0], True, "too few"),
        ([1, 3, *[0] * 8], False, "most of the signal was of one class"),
        ([1, 3, *[0] * 8], True, "too few"),
        ([*range(7), *[0] * 20], False, "most of the signal was of one class"),
        ([*range(7), *[0] * 20], True, "most of the signal was of one class"),
        ([1, 2, 3], False, "too few"),
    ],
)
def test_lopsided_signal_changes_nothing(training, recording, which, is_labelled, reason):
    decoder = GestureDecoder(200, classifier="gaussian_svm", reducer="mean").fit(*training)
    trials = [today(10 + n)[0][k] for n, k in enumerate(which)]
    new = decoder.recalibrate(trials, today()[1][which] if is_labelled else None, ring=True)
    assert not new.recalibration_.changed
    assert f"not adapted, since {reason}" in str(new.recalibration_)
    assert new.stream().push(recording) == decoder.stream().push(recording)


@pytest.mark.parametrize(
    ("made", "cued"),
    [([0] * 7, range(7)), ([1] * 7, range(7)), ([0], [4]), ([0, *range(6)], range(7))],
    ids=["nothing made", "always a fist", "one not made", "each a cue late"],
)
def test_cues_that_were_not_followed_change_nothing(decoder, made, cued):
    trials = [today(10 + n)[0][k] for n, k in enumerate(made)]
    finding = decoder.recalibrate(trials, today()[1][list(cued)], ring=True).recalibration_
    assert not finding.changed
    assert finding.left_out


@pytest.mark.parametrize(
    "bad",
    [
        lambda x: 30 * np.sin(np.pi / 2 * np.arange(400) + noise(8, 1)),
        lambda x: 127 * np.sign(noise(8, 400)),
        lambda x: 0 * x,
        lambda x: today(9)[0][0],
        lambda x: worn(today(9)[0], 1)[2],
    ],
    ids=["hum", "rails", "zeros", "rest", "another gesture"],
)
def test_one_bad_trial_is_named_and_is_not_learned(decoder, unseen, bad):
    trials = worn(today()[0], 1)
    trials[4] = bad(trials[4])
    new = decoder.recalibrate(trials, today()[1], ring=True)
    assert (found(new), new.recalibration_.left_out) == ((1, False, ()), (4,))
    assert str(new.recalibration_).startswith("Trial 4 is left out")
    assert accuracy(new, worn(unseen[0], 1), unseen[1]) > 0.97
    assert "wave_out" not in {d.label for d in new.stream(reject=0.6).push(trials[4])}


def test_one_unknown_gesture_turns_nothing(decoder):
    """It may be another gesture, made where the band has always been."""
    assert not decoder.recalibrate(worn(today()[0][4:5], 2), ring=True).recalibration_.changed


@pytest.mark.parametrize("labels", [None, ["fist"] * 7])
def test_hum_changes_nothing(decoder, labels):
    hum = list(
        np.exp(noise(7, 8, 1)) * 30 * np.sin(np.pi / 2 * np.arange(400) + noise(7, 8, 1, seed=1))
    )
    assert not decoder.recalibrate(hum, labels, ring=True).recalibration_.changed


def test_a_knock_does_no_harm(decoder, unseen):
    trials = worn(today()[0], 1)
    trials[2][:, 200:220] = 1e6 * noise(8, 20)
    new = decoder.recalibrate(trials, today()[1], ring=True)
    assert found(new) == (1, False, ())
    assert accuracy(new, worn(unseen[0], 1), unseen[1]) > 0.97
    assert {d.confidence for d in new.stream().push(1e3 * noise(8, 100))} == {0}


def test_it_leaves_the_old_one_alone_saves_and_can_be_done_again(training, unseen, tmp_path):
    decoder = GestureDecoder(200, features=["log_rms", "log_covariance"]).fit(*training)
    rv.save(decoder, path := tmp_path / "hand.rvm")
    before = path.read_bytes()
    new = decoder.recalibrate(worn(today()[0], 2, False, (1,)), ring=True)
    new.features.append("wl")
    rv.save(decoder, path)
    assert (path.read_bytes(), decoder.recalibration_, len(decoder.features)) == (before, None, 2)

    x = np.hstack(worn(unseen[0], 2, False, (1,)))
    from_file = rv.load(path).recalibrate(worn(today()[0], 2, False, (1,)), ring=True)
    assert from_file.stream().push(x) == new.stream().push(x)
    rv.save(new, path)
    for revived in (rv.load(path), pickle.loads(pickle.dumps(new))):
        assert revived.stream().push(x) == new.stream().push(x)
        assert revived.recalibration_ == new.recalibration_
        back = revived.recalibrate(today(6)[0], ring=True)
        assert found(back) == (-2, False, (7,))
        assert accuracy(back, *unseen) > 0.97
    assert new.fit(*training).recalibration_ is None


def test_a_file_does_not_grow_with_its_training(tmp_path):
    sizes = []
    for repetitions in (2, 20):
        decoder = GestureDecoder(200).fit(*rv.simulate.gestures(repetitions, duration=1))
        rv.save(decoder, tmp_path / "hand.rvm")
        sizes.append((tmp_path / "hand.rvm").stat().st_size)
    assert sizes[1] == pytest.approx(sizes[0], abs=100)


def test_it_says_what_it_found(decoder):
    new = decoder.recalibrate(worn(today()[0], -1, False, (2, 5)), ring=True)
    assert str(new.recalibration_) == (
        "The ring is turned by -1 channels. "
        "The leads of channel 2, 5 are reversed, counting from 0. "
        "The decoder is adapted to the 7 classes seen."
    )


def test_epochs_bring_their_labels_and_their_channels_names(training, unseen):
    names = list("abcdefgh")
    decoder = GestureDecoder(200).fit(
        rv.Epochs(np.array(training[0]), training[1], fs=200, channel_names=names)
    )
    trials = np.array(worn(today()[0][4:5], 3))[:, ::-1]
    new = decoder.recalibrate(
        rv.Epochs(trials, ["wave_out"], fs=200, channel_names=names[::-1]), ring=True
    )
    assert found(new) == (3, False, ())


@pytest.mark.parametrize("recipe", ["published", "published_live"])
def test_other_recipes(training, unseen, recipe):
    decoder = GestureDecoder(200, recipe=recipe).fit(*training)
    new = decoder.recalibrate(worn(today()[0], 3), today()[1], ring=True)
    assert found(new) == (3, False, ())
    assert new.score(worn(unseen[0], 3), unseen[1]) == 1


@pytest.mark.parametrize("n_channels", [1, 2, 16])
def test_other_rings(n_channels):
    decoder = GestureDecoder(200).fit(*rv.simulate.gestures(3, duration=1, n_channels=n_channels))
    trials, labels = today(n_channels=n_channels)
    assert found(decoder.recalibrate(worn(trials, 1), labels, ring=True))[0] == (n_channels > 1)


def test_channels_in_groups_have_reversed_leads_but_no_turn():
    decoder = GestureDecoder(200).fit(*rv.simulate.gestures(2, duration=1, n_channels=40))
    trials, labels = today(n_channels=40)
    new = decoder.recalibrate(worn(trials, reversed_leads=(3, 4, 31)))
    assert found(new) == (0, False, (3, 4, 31))
    with pytest.raises(ValueError, match="in groups of channels, which cannot be turned"):
        decoder.recalibrate(trials, labels, ring=True)


def test_a_gyroscope_stays_where_it_is(training):
    def paired(trials):
        return [(x, noise(3, x.shape[1] // 4, seed=i)) for i, x in enumerate(trials)]

    decoder = GyroGestureDecoder(200).fit(paired(training[0]), training[1])
    new = decoder.recalibrate(paired(worn(today()[0], 2)), ring=True)
    assert found(new) == (2, False, ())
    assert new.score(paired(worn(today(6)[0], 2)), today(6)[1]) == 1


def test_a_ring_with_a_dead_channel_is_adapted_but_not_turned(training, unseen):
    def killed(trials):
        return [x * (np.arange(8) != 3)[:, None] for x in trials]

    decoder = GestureDecoder(200).fit(killed(training[0]), training[1])
    new = decoder.recalibrate(killed(worn(today()[0], reversed_leads=(6,))))
    assert new.recalibration_.adapted
    assert accuracy(new, killed(worn(unseen[0], reversed_leads=(6,))), unseen[1]) > 0.95
    with pytest.raises(ValueError, match="channel 3 was dead in training"):
        decoder.recalibrate(killed(today()[0]), ring=True)


def test_bad_input_names_the_cause(decoder):
    trials, labels = today()
    for arguments, message in [
        ((trials[:1], ["wave"]), "unknown label 'wave'; choose from 'fist'"),
        ((trials, labels[:2]), "a label for each of 7 trials"),
        ((trials[0],), r"pass \[trial\]"),
        (([trials[0][:7]],), "must have 8 channels"),
        (([trials[0][:, :9]],), "shorter than one window"),
        (([np.zeros((8, 99))],), "flat"),
        (([np.nan * trials[0]],), "NaN"),
        (([],), "no trials"),
    ]:
        with pytest.raises(ValueError, match=message):
            decoder.recalibrate(*arguments)
    with pytest.raises(TypeError, match="ring must be True or False"):
        decoder.recalibrate(trials, ring=8)
