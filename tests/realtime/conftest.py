import threading

import pytest
from support.lockstep import Lockstep


@pytest.fixture
def lockstep(monkeypatch):
    Lockstep(monkeypatch)
    yield
    assert not {"ranvier-acquisition", "ranvier-recorder"} & {t.name for t in threading.enumerate()}
