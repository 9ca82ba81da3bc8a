"""Runs in LibEMG's own environment, which needs NumPy below 2, so it imports nothing of ours.

It saves its features of the windows in one file to another, then computes them as many more times
as each line of input says.
"""

import sys
from contextlib import redirect_stdout
from importlib import import_module

import numpy as np


def main(windows_file: str, features_file: str, *names: str) -> None:
    with redirect_stdout(sys.stderr):
        extractor = import_module("libemg.feature_extractor").FeatureExtractor()
    windows = np.load(windows_file)
    options = {"WAMP_threshold": 0.5, "SSC_threshold": 0.5}
    found = extractor.extract_features(list(names), windows, options)
    np.save(features_file, np.stack([found[name] for name in names], axis=-1))
    print("ready", flush=True)
    for line in sys.stdin:
        for _ in range(int(line)):
            extractor.extract_features(list(names), windows, options)
        print("done", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
