import numpy as np
import pytest
from support import forearm

import ranvier as rv


@pytest.fixture(scope="session")
def training():
    return rv.simulate.gestures(3, duration=1.5)


@pytest.fixture(scope="session")
def unseen():
    return rv.simulate.gestures(1, duration=1.0, seed=1)


@pytest.fixture(scope="session")
def recording(unseen):
    """Seven gestures in a row, with noise enough for some doubtful windows."""
    x = np.hstack(unseen[0])
    x = x + np.random.default_rng(2).normal(0, 1.5, x.shape)
    x.flags.writeable = False
    return x


@pytest.fixture(scope="session")
def decoder(training):
    return rv.decoders.GestureDecoder(200).fit(*training)


@pytest.fixture(scope="session")
def listener():
    background = [forearm.daily_life(60)]
    return rv.decoders.GestureEventDecoder(200).fit(*forearm.commands(), background=background)


@pytest.fixture(scope="session")
def regressor():
    x, levels = forearm.graded(30)
    return rv.decoders.GestureRegressor(200).fit([x], [levels])
