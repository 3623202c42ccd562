"""The types of the arrays that the analysis passes around."""

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Table = dict[str, NDArray[np.generic]]  # Columns by name, as a run record stores them.
