"""Names for the arrays that the library passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Positions in a table of transactions.
Rows: TypeAlias = NDArray[np.intp]
#: Opaque identities. Only equality has meaning: nothing may depend on their order or value.
Keys: TypeAlias = NDArray[np.int64]
#: Microseconds since 1970.
Times: TypeAlias = NDArray[np.int64]
#: One row of features per transaction; NaN is a missing value.
Matrix: TypeAlias = NDArray[np.float32]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
