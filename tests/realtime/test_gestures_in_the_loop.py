"""Waking and regression where the link fails. Time is stepped, and the signal simulated."""

import numpy as np
import pytest
from support import forearm
from support.armband import DECODER, SIGNAL, Armband, Fault

import ranvier as rv
from ranvier.realtime import LiveLoop

pytestmark = pytest.mark.filterwarnings("ignore:the source is losing samples")


@pytest.mark.parametrize(("loss", "stays_awake"), [(0.5, True), (21, False)])
def test_a_long_loss_ends_a_wake(stepped_clock, loss, stays_awake):
    stepped_clock(1)
    # The fist is in the second second of every seven.
    source = Armband(3 + loss + 0.9, [Fault("drop", 3, 3 + loss)])
    decisions = list(
        LiveLoop(source, DECODER, wake="fist", awake=15, silence=60, reject=0.9, overflow="wait")
    )
    assert decisions[0].label is None
    assert (decisions[-1].label is not None) == stays_awake


def test_a_regressor_gives_no_outputs_for_a_loss(stepped_clock):
    x, levels = forearm.graded(10)
    regressor = rv.decoders.GestureRegressor(200).fit([x], [levels])
    stepped_clock(1)
    decisions = list(LiveLoop(Armband(4, [Fault("drop", 2, 3)]), regressor, overflow="wait"))
    before = [d.label for d in decisions if d.sample <= 390]
    np.testing.assert_array_equal(before, regressor.predict_windows(SIGNAL[:, :390]))
    assert {d.label for d in decisions if 400 < d.sample < 600} == {None}
    assert len(decisions[-1].label) == 2
