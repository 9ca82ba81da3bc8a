from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class GestureRecipe:
    features: str | Sequence[str]
    classifier: Any
    reducer: str
    own_stretches: bool  # after a baseline, each channel is reduced over its own activity


RECIPES = {
    "default": GestureRecipe(
        features=("log_mav", "mobility", "complexity", "log_covariance"),
        classifier="lda",
        reducer="vote",
        own_stretches=False,
    ),
    "published": GestureRecipe(
        features=("dasdv", "wamp", "aac"),
        classifier="cubic_svm",
        reducer="mean",
        own_stretches=True,
    ),
    "published_live": GestureRecipe(
        features=("mav",), classifier="cubic_svm", reducer="mean", own_stretches=True
    ),
}
