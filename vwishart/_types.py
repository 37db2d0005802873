"""Type aliases."""

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]
type ComplexArray = NDArray[np.complex128]
type Result = float | Array
type Seed = int | np.random.Generator | np.random.SeedSequence | None
