"""Events, regression and later sittings, on simulated signal."""

import math

import numpy as np
import pytest
from sklearn.metrics import r2_score
from support import forearm, noise

import ranvier as rv
from ranvier.decoders import GestureDecoder, GestureEventDecoder, GestureRegressor
from ranvier.evaluation import Chronological, KFold, evaluate, evaluate_sittings, study


def test_events_count_hits_wrong_labels_misses_and_false_events():
    trials, labels = forearm.commands(["fist", "rest", "wave_in"], repetitions=6)
    trials[-3] = trials[-1] + noise(8, 400)  # a fist that is a wave
    trials[-1] = forearm.script(["rest"])  # a wave that was not made
    life = np.hstack(
        [
            forearm.daily_life(48),
            forearm.script(["rest", "fist", "rest", "wave_in", "rest"]),
            np.zeros((8, 200)),
        ]
    )
    result = evaluate(
        GestureEventDecoder(200), trials, labels, background=[life], split="chronological"
    )
    assert (result.n_gestures, result.hits, result.n_wrong, result.n_false) == (4, 0.5, 1, 2)
    assert result.false_events_per_minute == pytest.approx(6)
    assert result.delay == pytest.approx(0.85, abs=0.1)
    assert result.summary_table()["missed"] == [0.25]


def test_events_of_one_gesture_and_without_background():
    decoder = GestureEventDecoder(200)
    alone = evaluate(decoder, *forearm.commands(["fist"], repetitions=4), split=2)
    assert (alone.n_gestures, alone.hits) == (4, 1)
    assert math.isnan(alone.false_events_per_minute)
    with_rest = evaluate(decoder, *forearm.commands(["fist", "rest"], repetitions=3), split=3)
    assert (with_rest.n_false, with_rest.minutes) == (0, 0.1)


def test_a_regressor_is_tested_on_what_it_has_not_seen():
    x, levels = forearm.graded(30)
    result = evaluate(GestureRegressor(200), [x], [levels], split=Chronological(0.5))
    model = GestureRegressor(200).fit([x[:, :3000]], [levels[:, :3000]])
    np.testing.assert_array_equal(result.outputs, model.predict_windows(x[:, 3000:]))
    assert result.r2 == pytest.approx(
        r2_score(levels[:, 3039::10].T, result.outputs, multioutput="raw_values")
    )

    unrelated = np.repeat(noise(30), 200)
    assert evaluate(GestureRegressor(200), [x], [unrelated]).r2[0] < 0.05


def test_a_regressor_by_groups_and_in_a_study():
    signals, targets = zip(*(forearm.graded(10, seed) for seed in range(3)), strict=True)
    result = evaluate(GestureRegressor(200), signals, targets, groups=list("aab"))
    assert result.outputs.shape == (3 * 197, 2)
    table = study(
        GestureRegressor(200), {"one": (signals, targets)}, {"window": [0.1, 0.3]}, split=2
    )
    assert min(table["r2"]) > 0.8


def test_later_sittings():
    days = [rv.simulate.gestures(2, duration=1.5, seed=day) for day in range(3)]
    trials = [np.roll(x, 3 * (day == 2), axis=0) for day in range(3) for x in days[day][0]]
    labels, sittings = np.tile(days[0][1], 3), np.repeat(["wed", "thu", "fri"], 14)
    table = evaluate_sittings(GestureDecoder(200), trials, labels, sittings=sittings, ring=True)
    assert table.rows[0] == ("thu", 7, 1, 1, 1)
    assert table.rows[1][2] < 0.5
    assert table.rows[1][3:] == (1, 1)
    for n, message in [(14, "one sitting"), (21, "sitting thu has 7 trials to recalibrate on")]:
        with pytest.raises(ValueError, match=message):
            evaluate_sittings(GestureDecoder(200), trials[:n], labels[:n], sittings=sittings[:n])


def test_options_that_do_not_fit_are_refused():
    x, levels = forearm.graded(2)
    for decoder, options, message in [
        (GestureDecoder(200), {"background": [x]}, "background is for a GestureEventDecoder"),
        (GestureRegressor(200), {"repeats": 2}, "without repeats or per"),
        (GestureRegressor(200), {"split": KFold(shuffle=True)}, "split in time"),
        (GestureRegressor(200), {"split": 20}, "no whole window to test"),
    ]:
        with pytest.raises(ValueError, match=message):
            evaluate(decoder, [x], [levels], **options)
