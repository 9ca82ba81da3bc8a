from collections.abc import Iterable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count, nearest
from ranvier._base.stream import Stream
from ranvier._data.flash_events import parse_flash
from ranvier._data.recording import Recording, ours
from ranvier._data.speller_layout import Layout
from ranvier.decoders._framework.live import Decision
from ranvier.decoders._framework.montage import Montage


@dataclass(slots=True)
class Letter(Decision):
    """A speller's `Decision`, with ``n_flashes``, the number that it took.

    ``label`` is the symbol, or None if the evidence singles out none or it is rejected.
    ``confidence`` is its posterior probability, ``sample`` is where the evidence ended, and
    ``held`` says that a flash was left out for a bad sample.
    """

    n_flashes: int


class SpellerStream(Stream):
    """A speller at work on a live signal. Get one from `P300Speller.stream`."""

    _native: _core.SpellerStream

    def __init__(
        self, native: _core.SpellerStream, layout: Layout, montage: Montage, reject: float
    ) -> None:
        self._native = native
        self._reject = reject
        self._labels = (None, *layout.symbols)
        self._places = {code: place for place, code in enumerate(layout.codes)}
        self._montage = montage

    @property
    def n_samples(self) -> int:
        """How many samples have been pushed, which is the number of the next."""
        return self._native.seen()

    def push(self, block: ArrayLike, flashes: Iterable[tuple[int, int]] = ()) -> list[Letter]:
        """Take the next ``(channels, samples)`` block and any new flashes, and give what is spelt.

        A flash is ``(sample, code)``, counting samples from the start of the stream. Flashes come
        in order, ahead of their signal or a little after it: within two seconds of their epoch's
        end, and before a pause has ended their letter. A `Recording` brings its own. A call that
        raises leaves the stream as it was.
        """
        pairs = [(count(at, "a flash's sample", 0, 2**60), code) for at, code in flashes]
        if isinstance(block := ours(block), Recording):
            start = self.n_samples
            for event in block.events:
                if flash := parse_flash(event.label):
                    pairs.append((start + nearest(event.onset * block.fs), flash[0]))
            block = self._montage.signal(block, "block")
        known = [(at, self._place(code)) for at, code in pairs]
        return [
            Letter(
                self._labels[symbol + 1 if confidence >= self._reject else 0],
                confidence,
                0.0,
                sample,
                held,
                n_flashes,
            )
            for symbol, confidence, sample, n_flashes, held in self._native.push(block, known)
        ]

    def _place(self, code: int) -> int:
        if code not in self._places:
            raise ValueError(f"the code {code!r} is not among the layout's, {[*self._places]}")
        return self._places[code]
