import os
from argparse import Namespace
from collections import Counter

import ranvier as rv
from ranvier.cli import _inputs, _trials
from ranvier.decoders._framework import catalog


def run(arguments: Namespace) -> int:
    _inputs.refuse_overwriting(arguments.output, arguments.inputs)
    if os.path.lexists(arguments.output) and not arguments.overwrite:
        raise FileExistsError(f"{arguments.output} exists; choose another name, or use --overwrite")
    kind = catalog.by_command(arguments.decoder)
    spells = issubclass(kind, rv.decoders.P300Speller)
    inputs = _inputs.read_all(arguments, spells)
    decoder = _trials.new_decoder(kind, inputs[0].recording, arguments.set)
    if spells:
        epochs = rv.Epochs.concatenate(
            r.epochs for r in _trials.flashes(inputs, decoder, arguments)
        )
        signals = list(epochs)
        labels = ["target" if flag else "nontarget" for flag in epochs.labels]
    else:
        trials = _trials.cut(inputs, decoder, arguments)
        signals, labels = trials.signals, trials.labels
    rv.save(decoder.fit(signals, labels), arguments.output)
    counts = ", ".join(f"{label} {n}" for label, n in sorted(Counter(labels).items()))
    print(
        f"Trained on {len(labels)} trials ({counts}) of {decoder.n_channels_} channels "
        f"at {decoder.fs_:g} Hz."
    )
    print(f"Saved {arguments.output}")
    return 0
