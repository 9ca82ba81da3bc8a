"""A seeded model of a link that delays, bunches, drops and drifts, and of what boards send."""

from dataclasses import dataclass

import numpy as np

START = 1000.0  # seconds, by the computer's clock
LATENCY = 0.005  # the least


@dataclass
class Traffic:
    """The samples that got through."""

    fs: float
    numbers: np.ndarray  # of each, among all that were taken
    taken: np.ndarray
    arrivals: np.ndarray

    @property
    def lost(self):
        """Before each."""
        return np.diff(self.numbers, prepend=self.numbers[0] - 1) - 1

    def polls(self, interval):
        """The time of each look by a reader, and the samples that it finds, until well after."""
        times = np.arange(START, self.arrivals[-1] + 1.5 + interval, interval)
        stops = np.searchsorted(self.arrivals, times, "right")
        return zip(times.tolist(), map(slice, [0, *stops], stops), strict=False)


def traffic(
    seed,
    fs,
    seconds,
    *,
    packet=1,
    drift=0.0,
    jitter=0.002,
    bunch=0.0,
    stalls=(),
    outages=(),
    drop=0.0,
    capacity=np.inf,
):
    """``stalls`` and ``outages`` are (start, seconds): packets are held back, or are lost.

    The link sends every ``bunch`` seconds, at up to ``capacity`` times the signal's own pace, and
    drops each packet with probability ``drop``.
    """
    rng, period = np.random.default_rng(seed), 1 / (fs * (1 + drift))
    numbers = np.arange(int(seconds * fs / packet) * packet).reshape(-1, packet)
    sent = (numbers[:, -1] + 1) * period
    kept = rng.random(len(sent)) >= drop
    for start, length in outages:
        kept &= (sent < start) | (sent >= start + length)
    numbers, sent = numbers[kept], sent[kept]
    if bunch:
        sent = np.ceil(sent / bunch) * bunch
    for start, length in sorted(stalls):
        sent[(sent >= start) & (sent < start + length)] = start + length
    queue = np.arange(len(sent)) * packet * period / capacity
    arrivals = np.maximum.accumulate(sent + rng.exponential(jitter, len(sent)) - queue) + queue
    taken = START + (numbers.ravel() + 1) * period
    return Traffic(fs, numbers.ravel(), taken, START + LATENCY + arrivals.repeat(packet))


def spread(arrivals, packet):
    """Stamps as BrainFlow gives a Muse's: even steps between two packets' arrivals."""
    ends = arrivals[::packet]
    starts = np.append(ends[0] - 0.047, ends[:-1])
    return (starts[:, None] + np.outer(ends - starts, np.arange(1, packet + 1) / packet)).ravel()


def daisy_rows(packets):
    """For the radio packets of these numbers: each row's two packets, as BrainFlow joins them.

    An odd packet ends a row, whose count and second half are those of the last even one.
    """
    even, rows = 0, []
    for packet in packets:
        if packet % 2:
            rows.append((even, packet))
        else:
            even = packet
    return np.array(rows).T


def ganglion_counts(numbers, firmware, first):
    """``first`` is 0, or 100 without the accelerometer. Firmware 2 begins with a lone sample."""
    if firmware == 3:
        return first + numbers % 200 // 2
    place = numbers % 201
    return np.where(place == 0, 0, first + (place + 1) // 2)
