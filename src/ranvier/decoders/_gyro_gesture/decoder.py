import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import count, positive
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.progress import Progress, reporter
from ranvier._base.types import Band, ClassWeight, Floats, OnBad
from ranvier._data.labels import given_or_own
from ranvier.decoders._framework.front_end import FrontEnd
from ranvier.decoders._framework.montage import Montage, trial_list
from ranvier.decoders._gesture.decoder import GestureDecoder
from ranvier.decoders._gesture.features import learn_features
from ranvier.decoders._gesture.recipes import RECIPES, GestureRecipe
from ranvier.decoders._gesture.reduction import Reduction
from ranvier.decoders._gyro_gesture.signals import GyroStream, PairMontage, is_gyro
from ranvier.detection import gyro_activity

_FEWEST_SAMPLES = 4
_MOTION_WINDOW = 0.2  # seconds


@dataclass(frozen=True, kw_only=True)
class GyroRecipe(GestureRecipe):
    gyro_features: str | Sequence[str]
    adds_mean: bool


# The study appends one feature and compares which. Of its 21, only the mean keeps the direction.
_RECIPES = {
    name: GyroRecipe(**vars(recipe), gyro_features="log_mav", adds_mean=True)
    if name == "default"
    else GyroRecipe(**vars(recipe), gyro_features="mean", adds_mean=False)
    for name, recipe in RECIPES.items()
}


def _gyro_stages(recipe: GyroRecipe, trial_windows: list[Floats], fs: float) -> list[Stage]:
    """For these ``(windows, axes, size)`` training trials, at the gyroscope's own rate."""
    given = recipe.gyro_features
    asked = [str(name).lower() for name in ([given] if isinstance(given, str) else given)]
    parts = []
    if set(asked) != {"mean"}:
        parts.append(learn_features([name for name in asked if name != "mean"], trial_windows, fs))
    if recipe.adds_mean or "mean" in asked:
        _, n_axes, size = trial_windows[0].shape
        parts.append(stages.Statistics(n_channels=n_axes, size=size, names=["mean"]))
    return parts


def _whole_windows(baseline: float) -> float:
    """The study's 1.9 s of rest give the gyroscope 1.8, which is nine of its windows."""
    return math.floor(baseline / _MOTION_WINDOW + 1e-9) * _MOTION_WINDOW or baseline


class GyroGestureDecoder(GestureDecoder, command="gyro_gesture", recipes=_RECIPES):
    """Gestures from sEMG and a gyroscope, each described at its own rate.

    A trial is a pair ``(emg, gyro)`` that starts at one moment, with one axis of the gyroscope or
    more. It may also be one `Recording` with channels named ``gyro…`` that repeat each
    sample until the next. The gyroscope is not filtered, and its features are of the same span of
    time as the sEMG's.

    Parameters
    ----------
    fs, gyro_fs : float
        The two rates in Hz.
    gyro_features : name or names
        Of each axis: those of ``features``, and ``"mean"``, which keeps the direction. The default
        recipe has ``log_mav``, and always adds the mean. The published ones have the mean, or only
        what is named here, since the study appends one feature.

    The rest are those of `GestureDecoder`. With a ``baseline`` and a ``reducer`` other than the
    vote, each sensor's features are reduced over its own active stretch, and in the published
    recipes, each channel's and each axis's.
    """

    _needs_channel = staticmethod(is_gyro)

    def __init__(
        self,
        fs: float,
        *,
        gyro_fs: float = 50.0,
        window: float = 0.15,
        step: float = 0.075,
        recipe: str = "default",
        features: str | Sequence[str] | None = None,
        gyro_features: str | Sequence[str] | None = None,
        classifier: Any = None,
        reducer: str | None = None,
        baseline: float | None = None,
        band: Band = (10.0, None),
        notch: float | None = None,
        class_weight: ClassWeight = None,
        random_state: int | None = 0,
    ) -> None:
        super().__init__(
            fs,
            window,
            step,
            recipe=recipe,
            features=features,
            classifier=classifier,
            reducer=reducer,
            baseline=baseline,
            band=band,
            notch=notch,
            class_weight=class_weight,
            random_state=random_state,
        )
        self.gyro_fs = gyro_fs
        self.gyro_features = gyro_features

    def fit(
        self,
        X: Iterable[Any],
        y: ArrayLike | None = None,
        progress: Progress = None,
        *,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Train on ``(emg, gyro)`` trials of any lengths, as `GestureDecoder.fit` does."""
        fs, gyro_fs = positive(self.fs, "fs"), positive(self.gyro_fs, "gyro_fs")
        if gyro_fs > fs:
            raise ValueError(f"gyro_fs must not be above fs, got {gyro_fs:g} and {fs:g} Hz")
        trials = trial_list(X)
        montage = PairMontage.of_pair(trials[0], fs, gyro_fs)
        with reporter(progress, "Training") as report:
            return self._fit(montage, trials, given_or_own(y, X), sample_weight, report)

    def stream(
        self,
        *,
        reject: float = 0.0,
        vote: int = 1,
        rest: Any = "auto",
        max_speed: float | None = None,
        wake: Any = None,
        awake: float | None = None,
        on_bad: OnBad = "raise",
    ) -> GyroStream:
        """Start decoding both live signals. The options are those of `GestureDecoder.stream`."""
        merged = super().stream(
            reject=reject,
            vote=vote,
            rest=rest,
            max_speed=max_speed,
            wake=wake,
            awake=awake,
            on_bad=on_bad,
        )
        return GyroStream(merged, on_bad)

    def _learn_features(self, trial_windows: list[Floats], montage: Montage) -> Stage:
        pair = cast(PairMontage, montage)
        n_emg, size = pair.n_filtered, trial_windows[0].shape[2]
        ages = np.round(np.arange(0, size - 0.5, pair.fs / pair.gyro_fs)).astype(np.intp)
        picks = size - 1 - ages[::-1]
        if len(picks) < _FEWEST_SAMPLES:
            raise ValueError(
                f"a window holds {len(picks)} samples of the gyroscope, and needs {_FEWEST_SAMPLES}"
            )
        own_rate = [w[:, n_emg:, picks] for w in trial_windows]
        slow = _gyro_stages(cast(GyroRecipe, self.resolved_recipe()), own_rate, pair.gyro_fs)
        fast = super()._learn_features([w[:, :n_emg] for w in trial_windows], montage)
        return stages.FusedFeatures(fast=fast, slow=slow, picks=picks)

    def _reduced(self, front: FrontEnd, x: Floats, reduction: Reduction) -> Floats:
        reduced = super()._reduced(front, x, reduction)
        if (baseline := reduction.baseline) is not None:
            pair = cast(PairMontage, front.montage)
            n_emg = cast(stages.FusedFeatures, front.features).fast.native.width
            firsts = np.unique(pair.latest(np.arange(x.shape[1])), return_index=True)[1]
            axes = x[pair.n_filtered :, firsts]
            rest = _whole_windows(baseline) if reduction.own_stretches else baseline
            spans = gyro_activity(axes, pair.gyro_fs, baseline=rest, window=_MOTION_WINDOW)
            reduced[n_emg:] = reduction.of_active(front, x, spans)[n_emg:]
        return reduced

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"gyro_fs": cast(PairMontage, self._front.montage).gyro_fs}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        n_axes = count(self.n_channels_ - state["features"].native.n_filtered, "the axes")
        if not self.fs_ / self.window_size_ <= positive(state["gyro_fs"], "gyro_fs") <= self.fs_:
            raise ValueError("the gyroscope's rate does not fit the window")
        montage = PairMontage(**vars(self._front.montage), gyro_fs=state["gyro_fs"], n_axes=n_axes)
        self._front = replace(self._front, montage=montage)
