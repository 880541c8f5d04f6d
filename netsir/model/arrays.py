"""Names for the shapes of arrays."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

DayByNode: TypeAlias = NDArray[np.float64]
PerNode: TypeAlias = NDArray[np.float64]
PerDay: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]
NodeByNode: TypeAlias = csr_array
