"""The sound chunks of an XDF file. pyxdf allocates whatever a chunk claims."""

import re

from ranvier._io.shared.limits import check_shape, check_size
from ranvier._io.shared.request import Request

_STREAM_HEADER, _SAMPLES = 2, 3
# Recorders write this chunk every few seconds, so that reading can resume after damage.
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_WIDEST_VALUE = 8


def _count(data: bytes, at: int) -> tuple[int, int] | None:
    """A number that is stored after its own width, and where it ends."""
    if (width := data[at : at + 1]) not in (b"\1", b"\4", b"\10"):
        return None
    return int.from_bytes(data[at + 1 : at + 1 + width[0]], "little"), at + 1 + width[0]


def _chunk_end(data: bytes, at: int, widths: dict[bytes, int]) -> int | None:
    """None if it is damaged. A stream's header adds its number of channels to ``widths``."""
    size, start = _count(data, at) or (0, 0)
    if size < 2 or start + size > len(data):
        return None
    tag, stream = int.from_bytes(data[start : start + 2], "little"), data[start + 2 : start + 6]
    if tag == _STREAM_HEADER:
        found = re.search(rb"<channel_count>\s*(\d{1,30})\s*<", data[start : start + size])
        widths[stream] = int(found[1]) if found else 0
        check_shape(widths[stream], 0)
    elif tag == _SAMPLES:
        n_samples, _ = _count(data, start + 6) or (size, 0)
        if not widths.get(stream) or n_samples * widths[stream] >= size:
            return None
    return start + size


def whole_chunks(request: Request) -> bytes:
    check_size(request.path)
    data = request.path.read_bytes()
    if not data.startswith(b"XDF:"):
        raise ValueError("it does not begin as an XDF file does")
    written = len(data.rstrip(b"\0"))  # a crash leaves zeros where the disk was not yet written
    widths: dict[bytes, int] = {}
    sound, first, at, n_damaged = [], 0, 4, 0
    while at < len(data):
        end = _chunk_end(data, at, widths)
        if end is not None and not written + _WIDEST_VALUE < end < len(data):
            at = end
            continue
        if not widths:
            raise ValueError(f"it is damaged at byte {at}")
        sound.append(memoryview(data)[first:at])
        if (boundary := data.find(_BOUNDARY, at)) < 0:
            request.warn(f"it is cut off or damaged, so read {at:,} of its {len(data):,} bytes")
            first = len(data)
            break
        first = boundary + len(_BOUNDARY)
        n_damaged += first - at
        at = first
    if n_damaged:
        request.warn(f"left out {n_damaged:,} damaged bytes, with any markers among them")
    return b"".join([*sound, memoryview(data)[first:]]) if sound else data
