"""The one way that inner loops are compiled.

numba's cache misses an edit to a kernel called from another file, so kernels that call each other
share a file. They cannot be interrupted, so each does a bounded piece of work.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile on first use, cache on disk, and run without the GIL."""
    return cast(_F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
