"""The life cycle that every streaming object shares."""

from typing import Any, Self


class Stream:
    _native: Any

    @property
    def n_held(self) -> int:
        """How many bad samples ``on_bad="hold"`` has replaced since the last reset."""
        held: int = self._native.held()
        return held

    def reset(self) -> None:
        """Forget all input, as if newly made."""
        self._native.reset()

    def copy(self) -> Self:
        """An independent stream in the same state."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _native=self._native.copy())
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()
