"""A support vector machine for each command, against everything else."""

import numpy as np
from sklearn.svm import SVC

from ranvier._base.compiled.models import Detectors
from ranvier._base.types import Floats
from ranvier.decoders._gesture_event.envelopes import Levels
from ranvier.decoders._gesture_event.examples import Examples

# docs/commands.md says how these were chosen.
_KERNEL_WIDTH = 0.3  # a mean squared difference of log amplitudes
_COST = 3.0
_EVEN_ODDS = -0.25  # the machine's output whose confidence is a half
_LOG_ODDS_PER_MARGIN = 3.0
_HIGHEST_BIAS = -0.75  # so that what is like nothing in the training is no command


def train_detectors(
    commands: list[list[Floats]],
    rests: list[Floats],
    background: list[Floats],
    levels: Levels,
    seed: int | None,
) -> Detectors:
    """From the frame powers of each command's trials, of the rests, and of the background."""
    examples = Examples(levels, seed)
    commands = [examples.typical(trials) for trials in commands]
    varied, shuffled = zip(*map(examples.varied_and_shuffled, commands), strict=True)
    shared = np.vstack([*varied, *shuffled, *examples.of_rest(rests), examples.flat_bursts()])
    hardest = examples.hardest(background, [examples.centred(trials) for trials in commands])
    gamma = 1 / (_KERNEL_WIDTH * shared.shape[1])

    supports, weights, biases = [], [], []
    for command, hard in enumerate(hardest):
        vectors = np.vstack([shared, hard])
        is_command = np.arange(len(vectors)) // len(varied[0]) == command
        machine = SVC(C=_COST, gamma=gamma).fit(vectors, is_command)
        supports.append(machine.support_vectors_)
        weights.append(machine.dual_coef_[0])
        biases.append(min(machine.intercept_[0], _HIGHEST_BIAS))

    # The machines share many vectors, and a live step takes as long as reading them does.
    distinct, places = np.unique(np.vstack(supports), axis=0, return_inverse=True)
    owners = np.repeat(np.arange(len(commands)), [len(own) for own in supports])
    table = np.zeros((len(commands), len(distinct)))
    np.add.at(table, (owners, places.ravel()), np.concatenate(weights))
    return Detectors(
        vectors=distinct,
        gamma=gamma,
        weights=_LOG_ODDS_PER_MARGIN * table,
        biases=_LOG_ODDS_PER_MARGIN * (np.array(biases) - _EVEN_ODDS),
    )
