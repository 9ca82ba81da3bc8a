"""Six kinds of eye movement from real EOG: each recipe offline, then events from a stream.

    RANVIER_DATA=/path/to/recordings python examples/eye_movements.py

The recordings are Víctor Asanza's (github.com/vasanza/EOG), in a folder named eye_movements: 100
trials of each class, with a horizontal and a vertical channel at 120 Hz.
"""

import os
from collections import Counter
from pathlib import Path

import numpy as np

import ranvier as rv

FS = 120
folders = sorted(Path(os.environ["RANVIER_DATA"], "eye_movements").iterdir())
paths = [folder / f"{number}.csv" for folder in folders for number in range(1, 101)]
trials = np.array([np.loadtxt(path, delimiter=",").T for path in paths])
labels = np.array([path.parent.name for path in paths])

decoder = rv.decoders.EyeMovementDecoder(FS)
print(rv.evaluation.evaluate(decoder, trials, labels), end="\n\n")
recipes = {"recipe": ["published", "published_live"], "scaling": ["standardize", "minmax", "none"]}
print(rv.evaluation.study(decoder, {"eyes": (trials, labels)}, recipes), end="\n\n")

# The set has no continuous recording, so unseen trials are joined, level to level, into one.
unseen = np.arange(len(labels)) % 100 >= 80
decoder.fit(trials[~unseen], labels[~unseen])
order = np.random.default_rng(0).permutation(np.flatnonzero(unseen))
pieces = [trials[order[0]]]
for trial in trials[order[1:]]:
    pieces.append(
        trial + (np.median(pieces[-1][:, -12:], 1) - np.median(trial[:, :12], 1))[:, None]
    )
signal, size = np.hstack(pieces), trials.shape[2]

stream, found = decoder.stream(), [[] for _ in order]
for block in np.array_split(signal, signal.shape[1] // 4, axis=1):
    for event in stream.push(block):
        found[(event.sample - size // 2) // size].append(event.label)
expected = [[] if label == decoder.rest_ else [label] for label in labels[order]]
outcomes = Counter(
    "right" if got == want else ["wrong", "extra", "missed"][np.sign(len(got) - len(want))]
    for got, want in zip(found, expected, strict=True)
)
print(f"Events in {len(order)} joined trials:", dict(outcomes))
