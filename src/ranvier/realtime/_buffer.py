import threading
from collections import deque
from dataclasses import replace

from ranvier.devices import Block

OVERFLOWS = ("drop_oldest", "wait", "raise")

_MOST_CARRIED_EVENTS = 10_000


class Buffer:
    """Blocks on their way from one thread to another, up to ``capacity`` samples."""

    def __init__(self, capacity: int, fs: float, overflow: str) -> None:
        self._capacity, self._fs, self._overflow = capacity, fs, overflow
        self._blocks: deque[Block] = deque()
        self._held = 0
        self._changed = threading.Condition()
        self._closed = False
        self.dropped = 0

    def put(self, block: Block) -> None:
        n = len(block.timestamps)
        with self._changed:
            # One block is always taken, whatever its size.
            while self._blocks and self._held + n > self._capacity and not self._closed:
                if self._overflow == "wait":
                    self._changed.wait()
                elif self._overflow == "raise":
                    raise BufferError(
                        f"the reader fell over {self._capacity / self._fs:g} s behind"
                    )
                else:
                    self._drop_oldest(block)
            self._blocks.append(block)
            self._held += n
            self._changed.notify_all()

    def get(self, timeout: float) -> Block | None:
        """Raises EOFError once it is closed and empty."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._blocks or self._closed, timeout):
                return None
            if not self._blocks:
                raise EOFError
            self._changed.notify_all()
            return self._pop()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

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
