import time
from importlib.util import find_spec

import numpy as np
import pytest

from ranvier._data.speller_layout import Layout
from ranvier.realtime._cues import Cue, flash
from ranvier.realtime._window import Window

pytestmark = pytest.mark.skipif(not find_spec("pygame"), reason="pygame is not installed")


@pytest.fixture
def window(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    with Window() as made:
        yield made


def test_a_flash_lights_its_symbols_and_is_stamped_after_the_flip(window, monkeypatch):
    pygame, flips = window._pygame, []
    monkeypatch.setattr(pygame.display, "flip", lambda: flips.append(time.perf_counter()))
    layout = Layout.of(["ABC", "DEF"], "rows_first")
    for cue in [*flash(layout, 1, "", None), *flash(layout, 4, "", None)]:
        assert window.show(cue) >= flips[-1]
        pixels = pygame.surfarray.array3d(window._screen)[:, 96:, 0].T
        brightest = pixels.reshape(2, 352, 3, 300).max(axis=(1, 3)).ravel()
        assert brightest.tolist() == np.where(cue.lit or [False] * 6, 255, 80).tolist()
    assert len(flips) == 4


def test_long_text_fits_and_keys_arrive(window):
    pygame = window._pygame
    window.show(Cue("a long instruction " * 5, 1))
    columns = pygame.surfarray.array3d(window._screen).any(axis=(1, 2))
    assert (columns[:10].any(), columns.any(), columns[-10:].any()) == (False, True, False)
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_d, unicode="d"))
    assert window.keys() == "d"
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    with pytest.raises(KeyboardInterrupt):
        window.keys()
