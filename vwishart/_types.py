"""Type aliases."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
Result: TypeAlias = float | Array
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
