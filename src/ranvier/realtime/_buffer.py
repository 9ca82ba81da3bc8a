import math
import threading
from collections import deque
from dataclasses import replace

from ranvier._base import clock
from ranvier._base.arguments import nearest
from ranvier.devices import Block, Source

OVERFLOWS = ("drop_oldest", "wait", "raise")

_MOST_CARRIED_EVENTS = 10_000
_LEAST_SECONDS = 2.0


class Buffer:
    """A source's blocks on their way from one thread to another.

    It holds what comes in ``seconds``, but beyond two seconds no more than ``most_values`` numbers.
    """

    def __init__(
        self, source: Source, seconds: float, overflow: str, most_values: float = math.inf
    ) -> None:
        # A faster source needs more room to give the reader as long.
        speed = max(source.speed, 1) if source.speed < math.inf else 1
        most_samples = max(most_values / len(source.channel_names), _LEAST_SECONDS * source.fs)
        n_samples = min(seconds * speed * source.fs, most_samples)
        self._capacity = max(nearest(n_samples), 1)
        self._fs = source.fs
        self._overflow = overflow
        self._blocks: deque[Block] = deque()
        self._held = 0
        self._changed = threading.Condition()
        self._closed = False
        self.seconds = self._capacity / (speed * source.fs)
        self.dropped = 0
        self._last_put = math.inf

    @property
    def silent_since(self) -> float:
        """When the last block came. Infinite before the first, and if there is more to take."""
        with self._changed:
            return math.inf if self._blocks or self._closed else self._last_put

    def put(self, block: Block) -> None:
        """Once it is closed, nobody will take the block, so it is not kept."""
        n = len(block.timestamps)

        def has_room() -> bool:  # one block is always taken, whatever its size
            return not self._blocks or self._held + n <= self._capacity or self._closed

        with self._changed:
            while not has_room():
                if self._overflow == "wait":
                    self._last_put = math.inf  # the source is not silent, but kept waiting
                    clock.wait_for(self._changed, has_room, math.inf)
                elif self._overflow == "raise":
                    raise BufferError(f"the reader fell over {self.seconds:g} s behind")
                else:
                    self._drop_oldest(block)
            if self._closed:
                return
            self._blocks.append(block)
            self._held += n
            self._last_put = clock.now()
            self._changed.notify_all()

    def take(self, timeout: float, *, whole: bool = False) -> list[Block]:
        """The oldest block, or with ``whole`` every one. EOFError once it is closed and empty."""
        with self._changed:
            clock.wait_for(self._changed, lambda: bool(self._blocks) or self._closed, timeout)
            if not self._blocks:
                if self._closed:
                    raise EOFError
                return []
            self._changed.notify_all()
            return [self._pop() for _ in range(len(self._blocks) if whole else 1)]

    def drop_all_but_newest(self) -> None:
        with self._changed:
            while len(self._blocks) > 1:
                self._drop_oldest(self._blocks[-1])

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def discard(self) -> None:
        """Close it, and free what it holds."""
        with self._changed:
            self.close()
            self._blocks.clear()

    def _pop(self) -> Block:
        self._held -= len(self._blocks[0].timestamps)
        return self._blocks.popleft()

    def _drop_oldest(self, incoming: Block) -> None:
        """What follows it inherits its loss and its events."""
        old = self._pop()
        heir, n = self._blocks[0] if self._blocks else incoming, len(old.timestamps)
        shift = (n + heir.lost) / self._fs
        carried = [replace(e, onset=e.onset - shift) for e in old.events[-_MOST_CARRIED_EVENTS:]]
        heir.events, heir.lost = carried + heir.events, heir.lost + n + old.lost
        self.dropped += n
