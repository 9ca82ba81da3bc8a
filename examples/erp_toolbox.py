"""The event-related toolbox on real EEG: averages, features, rankings, channels, learning curves.

    RANVIER_DATA=/path/to/recordings python examples/erp_toolbox.py

The recordings are those of p300_speller.py and motor_imagery.py.
"""

import os
from pathlib import Path

import numpy as np

import ranvier as rv
from ranvier.decoders import ErpDecoder, Flashes
from ranvier.evaluation import learning_curve, selection_curve, study

root = Path(os.environ["RANVIER_DATA"])


def joined(runs: list[rv.Epochs]) -> tuple[rv.Epochs, np.ndarray, np.ndarray]:
    epochs = rv.Epochs.concatenate(runs)
    return epochs, epochs.labels, np.repeat(range(len(runs)), [len(run) for run in runs])


flashes = joined([Flashes(rv.read(p)).epochs for p in sorted(root.glob("p300_bci2000/*.dat"))])
erp = rv.erp.average(flashes[0], baseline=(0, 0.1))
difference, p = erp.compare(True, False)
channel, sample = np.unravel_index(np.abs(difference).argmax(), difference.shape)
print(
    f"Targets differ most at {erp.channel_names[channel]}, {erp.times[sample]:.2f} s: "
    f"{difference[channel, sample]:.1f} µV, corrected p = {p[channel, sample]:.1g}\n"
)

search = rv.selection.SubsetSearch(ErpDecoder(256), sizes=(1, 4), split=3, scoring="roc_auc")
print(selection_curve(search, *flashes[:2], groups=flashes[2]), end="\n\n")
print(learning_curve(ErpDecoder(256), *flashes[:2], groups=flashes[2]), end="\n\n")

people = {
    person: joined(
        [
            rv.read(path).epochs({"T1": "left", "T2": "right"}, start=0, stop=1)
            for path in sorted(root.glob(f"physionet_imagery/{person}R*.edf"))
        ]
    )
    for person in ("S001", "S002", "S003", "S004", "S005")
}
to_template = rv.erp.ErpFeatures(160, "amplitudes", cutoff=5, alignment="template")
settings = [
    {"recipe": ["default", "published"]},
    {"recipe": ["published"], "features": ["samples", "power", "band_power", to_template]},
    {"recipe": ["published_ranked"], "ranking": ["r2", "kl_divergence", "mutual_information"]},
]
table = study(ErpDecoder(160), people, settings)
means = np.reshape(table["accuracy"], (len(people), -1)).mean(axis=0)
print("Cued left against right, first second, by run; the mean of five people:")
for row, mean in zip(table, means, strict=False):
    print(f"{mean:.3f}", row["recipe"], row["features"] or "", row["ranking"] or "")
