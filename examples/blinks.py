"""Blinks in one channel of a real MindWave: found without training, then learned and streamed.

    RANVIER_DATA=/path/to/recordings python examples/blinks.py

The recordings are Rodrigo Ramele's (github.com/faturita/python-scientific), in a folder named
mindwave_blinks: a minute of blinking and a minute of rest. They have no blink times, so the
training labels here come from the detector, and agreement with it is no measure of accuracy.
"""

import os
from pathlib import Path

import numpy as np

import ranvier as rv

FS, HALF = 512, 30 * 512
folder = Path(os.environ["RANVIER_DATA"], "mindwave_blinks")
blinking, resting = (np.loadtxt(folder / f"{n}.dat", usecols=2) for n in ("blinks", "baseline"))
times, at_rest = (rv.detection.blinks(signal, FS) for signal in (blinking, resting))
print(f"The detector finds {len(times)} blinks in the one minute and {len(at_rest)} in the other.")


def epochs(signal: np.ndarray, centers: np.ndarray, label: str) -> rv.Epochs:
    events = [rv.Event(time, label) for time in centers if 0.5 < time < 29.5]
    return rv.Recording([signal], FS, events=events).epochs(start=-0.2, stop=0.2)


quiet = np.array([t for t in np.arange(1, 30, 0.5) if np.all(np.abs(at_rest - t) > 0.5)])
train = rv.Epochs.concatenate([epochs(blinking, times, "blink"), epochs(resting, quiet, "rest")])
decoder = rv.decoders.EyeMovementDecoder(FS, step=0.02).fit(train, train.labels)
for name, signal, found in (("blinking", blinking, times), ("resting", resting, at_rest)):
    events = [(HALF + event.sample) / FS - 0.2 for event in decoder.stream().push(signal[HALF:])]
    shared = sum(np.abs(found - time).min() < 0.1 for time in events)
    print(
        f"Second half of {name}: {len(events)} live events, {shared} of them at one of the "
        f"detector's {np.sum(found > 30)} blinks."
    )
