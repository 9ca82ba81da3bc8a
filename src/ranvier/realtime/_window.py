import os
import warnings
from itertools import count
from typing import Any, Self

from ranvier._base import clock
from ranvier._base.extras import require
from ranvier.realtime._cues import Cue

_SIZE = (900, 800)
_BLACK, _DIM, _BRIGHT = (0, 0, 0), (80, 80, 80), (255, 255, 255)
_HEADING = 0.12  # of the height, above a matrix


class Window:
    """Cues and the speller's matrix on a screen. Closing it, or Escape, is as Ctrl-C."""

    def __init__(self) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # standard output may be JSON
        with warnings.catch_warnings(action="ignore"):
            self._pygame = require("pygame", "window")
        self._rendered: dict[tuple[Any, ...], Any] = {}

    def __enter__(self) -> Self:
        pygame = self._pygame
        try:
            pygame.display.init()
            pygame.font.init()
            if (
                pygame.display.get_driver() in ("dummy", "offscreen")
                and "SDL_VIDEODRIVER" not in os.environ
            ):
                raise pygame.error("there is no screen")
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._screen = pygame.display.set_mode(
                        _SIZE, pygame.SCALED | pygame.RESIZABLE, vsync=1
                    )
            except pygame.error:
                self._screen = pygame.display.set_mode(_SIZE)
                warnings.warn(
                    "this screen does not report its refresh, so stamps may be a frame early",
                    stacklevel=2,
                )
        except pygame.error as error:
            pygame.quit()
            raise OSError(f"cannot open a window: {error}") from None
        pygame.display.set_caption("Ranvier")
        return self

    def __exit__(self, *error: object) -> None:
        self._pygame.quit()

    def show(self, cue: Cue) -> float:
        """Returns when the screen flipped to it."""
        width, height = _SIZE
        self._screen.fill(_BLACK)
        if cue.rows:
            top, places = _HEADING * height, count()
            self._draw(cue.text, _BRIGHT, (width / 2, top / 2), (width, top / 1.5))
            cell = width / max(map(len, cue.rows)), (height - top) / len(cue.rows)
            for r, row in enumerate(cue.rows):
                for c, symbol in enumerate(row):
                    colour = _BRIGHT if cue.lit and cue.lit[next(places)] else _DIM
                    self._draw(
                        symbol, colour, ((c + 0.5) * cell[0], top + (r + 0.5) * cell[1]), cell
                    )
        else:
            self._draw(cue.text, _BRIGHT, (width / 2, height / 2), (width, height / 5))
        self._pygame.display.flip()
        return clock.now()

    def keys(self) -> str:
        """Those pressed since the last call."""
        pygame, pressed = self._pygame, ""
        for event in pygame.event.get():
            if event.type == pygame.QUIT or getattr(event, "key", None) == pygame.K_ESCAPE:
                raise KeyboardInterrupt
            if event.type == pygame.KEYDOWN:
                pressed += event.unicode
        return pressed

    def _draw(
        self, text: str, colour: Any, middle: tuple[float, float], room: tuple[float, float]
    ) -> None:
        if (key := (text, colour, room)) not in self._rendered:
            if len(self._rendered) > 2**14:
                self._rendered.clear()
            font, size = self._pygame.font.Font, int(0.8 * room[1])
            wide = font(None, max(size, 1)).size(text)[0]
            size = int(size * min(0.9 * room[0] / max(wide, 1), 1))
            self._rendered[key] = font(None, max(size, 8)).render(text, True, colour)
        image = self._rendered[key]
        self._screen.blit(image, image.get_rect(center=middle))
