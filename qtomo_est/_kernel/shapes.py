"""What the kernel demands of a proof's numbers, whoever wrote them.

numpy would broadcast another shape, and take the exponential of a complex weight. No inequality
here covers either.
"""

import numpy as np

from .._errors import InputError
from .._types import Array


def check_shape(name: str, array: Array, *shape: int) -> None:
    if array.shape != shape or np.iscomplexobj(array):
        raise InputError(f"its {name} must be real numbers in the shape {shape}")


def check_finite(*bounds: Array | float) -> None:
    """A comparison with NaN is false, which would reject a value that no test rejects."""
    if not all(np.isfinite(bound).all() for bound in bounds):
        raise InputError("its weights give no finite bound")


def check_count(name: str, count: int, limit: int) -> None:
    """Each of them takes an eigenvalue or a table, so a small file could otherwise take hours."""
    if count > limit:
        raise InputError(f"it has {count:,} {name}, and the limit is {limit:,}")
