"""The P300 speller on real EEG: single flashes, sweeps, and live spelling that stops when sure.

    RANVIER_DATA=/path/to/recordings python examples/p300_speller.py

The recordings are the Wadsworth Center's set IIb of BCI Competition II, in a folder named
p300_wadsworth, and two files of the BCI2000 project, in p300_bci2000.
"""

import os
from pathlib import Path

import numpy as np

import ranvier as rv
from ranvier.decoders import Flashes, P300Speller

root = Path(os.environ["RANVIER_DATA"])
*labelled, free = map(rv.read, sorted(root.glob("p300_wadsworth/*.mat")))
runs = [Flashes(recording) for recording in labelled]
epochs = rv.Epochs.concatenate(run.epochs for run in runs)
groups = np.repeat(range(len(runs)), [len(run) for run in runs])
usual = ["Fz", "Cz", "Pz", "Oz"]

speller = P300Speller(240)
print(f"Single-flash AUC by run: {rv.evaluation.evaluate(speller, epochs, groups=groups).auc:.3f}")
for recipe in ("default", "published_joined", "published_averaged"):
    sweep = {"repetitions": [1, 3, 5, 15], "channels": [usual, None][: 1 + (recipe == "default")]}
    table = rv.evaluation.speller_sweep(
        P300Speller(240, recipe=recipe), runs, between_letters=5, **sweep
    )
    print(f"\n{recipe}\n{table}")

speller.fit(epochs, epochs.labels)
print("\nThe unlabelled run, from 1 to 5 repetitions:")
print(*(speller.spell_text(Flashes(free), n) for n in range(1, 6)))
for letter in speller.stream().push(free):
    print(f"Live: {letter.label} after {letter.n_flashes} flashes, at {letter.confidence:.4f}")

files = [rv.read(path) for path in sorted(root.glob("p300_bci2000/*.dat"))]
speller = P300Speller(files[0].fs, **files[0].info["speller"])
print("\nBCI2000, each file from the other")
print(rv.evaluation.speller_sweep(speller, [Flashes(f) for f in files], repetitions=[1, 3, 5, 15]))
