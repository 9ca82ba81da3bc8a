import time
import warnings
from importlib.util import find_spec

import numpy as np
import pytest

from ranvier._base import clock
from ranvier._data.speller_layout import MATRIX, Layout
from ranvier.realtime._cues import Cue, flash
from ranvier.realtime._window import Window

pytestmark = pytest.mark.skipif(not find_spec("pygame"), reason="pygame is not installed")
without_sync = pytest.mark.filterwarnings("ignore:.*vertical sync")


@pytest.fixture
def unopened(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    return Window()


@pytest.fixture
def window(unopened, monkeypatch):
    monkeypatch.setattr(unopened._pygame.display, "get_desktop_sizes", lambda: [(1920, 1080)])
    with unopened:
        yield unopened


@without_sync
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


@without_sync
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


@without_sync
@pytest.mark.parametrize("desktop", [(1366, 768), (800, 480), (600, 1024), (320, 240)])
def test_the_whole_matrix_fits_a_small_desktop(unopened, monkeypatch, desktop):
    pygame = unopened._pygame
    monkeypatch.setattr(pygame.display, "get_desktop_sizes", lambda: [desktop])
    with unopened as window:
        window.show(Cue("", 1, rows=Layout.of(MATRIX, "rows_first").rows))
        assert (np.array(pygame.display.get_surface().get_size()) < desktop).all()
        drawn = pygame.surfarray.array3d(pygame.display.get_surface()).any(axis=2)
    for along in (drawn.any(axis=0), drawn.any(axis=1)):
        assert not along[[0, -1]].any()
        # Six rows or columns, with room between them. The stroke of "_" may count as one more.
        assert len(np.flatnonzero(np.diff(along.astype(int)) == 1)) in (6, 7)


@pytest.mark.parametrize("answer", ["warns", "raises", "ignores", "waits"])
def test_the_user_is_told_unless_flips_wait_for_the_screen(
    unopened, monkeypatch, stepped_clock, answer
):
    pygame = unopened._pygame

    def set_mode(size, flags=0, vsync=0, real=pygame.display.set_mode):
        if vsync and answer == "raises":
            raise pygame.error("regular vsync is not available")
        if vsync and answer == "warns":
            warnings.warn("no fast renderer available", Warning, stacklevel=2)
        return real(size)

    stepped_clock(1)
    monkeypatch.setattr(pygame.display, "set_mode", set_mode)
    monkeypatch.setattr(pygame.display, "flip", lambda: clock.sleep((answer != "ignores") / 60))
    with warnings.catch_warnings(record=True, action="always") as caught, unopened:
        told = ["no vertical sync" in str(warning.message) for warning in caught]
    assert told == [True] * (answer != "waits")
