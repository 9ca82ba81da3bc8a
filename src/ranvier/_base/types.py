from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.intp]
Labels: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool]
Band: TypeAlias = tuple[float | None, float | None]
ClassWeight: TypeAlias = str | Mapping[Any, float] | None
OnBad: TypeAlias = Literal["raise", "hold"]
