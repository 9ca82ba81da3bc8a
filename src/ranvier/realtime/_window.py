import os
import re
import statistics
import warnings
from itertools import count, pairwise
from typing import Any, Self

from ranvier._base import clock
from ranvier.realtime._cues import Cue
from ranvier.realtime._pygame import import_pygame

_SIZE = (900, 800)
_MARGINS = (20, 100)  # pixels of the desktop that a window's frame and a task bar may take
_N_FLIPS = 9
_SHORTEST_FRAME = 1 / 600  # seconds; no screen refreshes faster
BLACK, DIM, BRIGHT = (0, 0, 0), (80, 80, 80), (255, 255, 255)
HEADING = 0.12  # of the height, above a matrix


def _fitted(desktop: tuple[int, int]) -> tuple[int, int]:
    if min(desktop) <= 0:  # it is not known
        return _SIZE
    width, height = (
        min(wanted, max(room - margin, room // 2))
        for wanted, room, margin in zip(_SIZE, desktop, _MARGINS, strict=True)
    )
    return width, height


class NoWindowError(OSError):
    pass


class Window:
    """Cues and the speller's matrix on a screen. Closing it, or Escape, is as Ctrl-C."""

    _WITHOUT_SYNC = "this screen gives no vertical sync, so cues may be stamped a frame early"

    def __init__(self) -> None:
        self._pygame = import_pygame()
        self._rendered: dict[tuple[Any, ...], Any] = {}

    def __enter__(self) -> Self:
        pygame = self._pygame
        try:
            pygame.display.init()
            pygame.font.init()
            if not self._has_screen() and "SDL_VIDEODRIVER" not in os.environ:
                raise pygame.error("there is no screen")
            self._is_synchronized = self._open() and self._flips_wait()
        except pygame.error as error:
            pygame.quit()
            raise NoWindowError(f"cannot open a window: {error}") from None
        pygame.display.set_caption("Ranvier")
        if not self._is_synchronized:
            warnings.warn(self._WITHOUT_SYNC, stacklevel=2)
        return self

    def __exit__(self, *error: object) -> None:
        self._pygame.quit()

    def show(self, cue: Cue) -> float:
        """Returns when the screen flipped to it."""
        width, height = self._screen.get_size()
        self._screen.fill(BLACK)
        if cue.rows:
            top, places = HEADING * height, count()
            self._draw(cue.text, BRIGHT, (width / 2, top / 2), (width, top / 1.5))
            cell = width / max(map(len, cue.rows)), (height - top) / len(cue.rows)
            for r, row in enumerate(cue.rows):
                for c, symbol in enumerate(row):
                    colour = BRIGHT if cue.lit and cue.lit[next(places)] else DIM
                    self._draw(
                        symbol, colour, ((c + 0.5) * cell[0], top + (r + 0.5) * cell[1]), cell
                    )
        else:
            self._draw(cue.text, BRIGHT, (width / 2, height / 2), (width, height / 5))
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

    def _has_screen(self) -> bool:
        return self._pygame.display.get_driver() not in ("dummy", "offscreen")

    def _open(self) -> bool:
        """Returns whether pygame took the request for vertical sync."""
        pygame = self._pygame
        # pygame only ever enlarges a scaled window, so it must be asked for one that fits.
        size = _fitted(pygame.display.get_desktop_sizes()[0])
        try:
            with warnings.catch_warnings(record=True, action="always") as complaints:
                flags = pygame.SCALED | pygame.RESIZABLE
                self._screen = pygame.display.set_mode(size, flags, vsync=1)
        except pygame.error:
            self._screen = pygame.display.set_mode(size)
            return False
        return not any(re.search("renderer|sync", str(w.message)) for w in complaints or [])

    def _flips_wait(self) -> bool:
        """A graphics driver may take the request, and ignore it."""
        times = self._time_flips(_N_FLIPS)
        return statistics.median(b - a for a, b in pairwise(times)) > _SHORTEST_FRAME

    def _time_flips(self, n_flips: int) -> list[float]:
        times = []
        for _ in range(n_flips):
            self._pygame.event.pump()
            self._pygame.display.flip()
            times.append(clock.now())
        return times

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
