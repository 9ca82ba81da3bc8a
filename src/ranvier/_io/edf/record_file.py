"""A file that grows by whole records, and is whole even after a write has failed."""

import os
from contextlib import suppress
from io import FileIO
from pathlib import Path

_COUNT_AT = 236  # where the header has the number of records


class RecordFile:
    """``n_saved`` counts the records that are known to have reached the disk."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self._path, self._overwrite = path, overwrite
        # Not until there is a record, so that nothing is replaced by nothing.
        self._file: FileIO | None = None
        self._end = 0  # of the last whole record
        self.n_records = self.n_saved = 0
        self._sync_failed = False

    def begin(self, header: bytes) -> None:
        # Unbuffered, or part of a record that failed would still be written on closing.
        self._file = open(self._path, "wb" if self._overwrite else "xb", buffering=0)  # noqa: SIM115
        self._put(0, memoryview(header))
        self._end = len(header)

    def append(self, record: memoryview, durable: bool) -> None:
        self._put(self._end, record)
        self._put_count(self.n_records + 1)
        if durable:
            self._sync(self.n_records + 1)
        self._end += len(record)
        self.n_records += 1

    def close(self) -> None:
        if self._file is not None and not self._file.closed:
            self._sync(self.n_records)
            self._file.close()

    def abandon(self) -> None:
        """After a failure, go back to the last whole record and close. That needs no space."""
        if self._file is None or self._file.closed:
            return
        with suppress(OSError), self._file:
            self._file.truncate(self._end)
            if self.n_records:
                self._put_count(self.n_records)
                self._sync(self.n_records)
        with suppress(OSError):
            # A header alone is of no use, and would be in the way of another try.
            if not self.n_records and self._path.is_file() and not self._path.is_symlink():
                self._path.unlink()

    def _put(self, position: int, data: memoryview) -> None:
        assert self._file is not None
        self._file.seek(position)
        while data:  # a disk that is nearly full takes only a part
            data = data[self._file.write(data) :]

    def _put_count(self, n_records: int) -> None:
        self._put(_COUNT_AT, memoryview(f"{n_records:<8}".encode()))

    def _sync(self, n_records: int) -> None:
        assert self._file is not None
        try:
            os.fsync(self._file.fileno())
        except OSError:
            self._sync_failed = True
            raise
        # A system may report such a failure only once, and drop the data all the same.
        if not self._sync_failed:
            self.n_saved = n_records
