"""A rough estimate of the time that work on a whole density matrix takes, made before it starts.

It uses the settings alone, so that a call is answered or refused alike on every machine.
"""

from collections.abc import Sequence

from .._errors import InputError, plural
from .._physics.dimensions import check_dense, describe_dimension
from .._physics.measurements.base import Measurement, dimension_of

# Typical numbers of a solver's steps, each of which takes one eigendecomposition.
INVERSION_STEPS = 100
FIT_STEPS = 200
_STEPS_PER_SETTING, _MOST_INTERVAL_STEPS = 100, 2000

_MAX_SECONDS = 1800
# Measured on one core.
_EIGEN_SECONDS = 1.2e-9  # times the cube of the dimension
_PRODUCT_SECONDS = 1.2e-10  # for each multiplication of the Born rule and its adjoint
_PRODUCTS_PER_STEP = 10


def interval_steps(settings: Sequence[Measurement]) -> int:
    """For the adaptive interval of an observable with no structure."""
    return min(_STEPS_PER_SETTING * len(settings), _MOST_INTERVAL_STEPS)


def check_time(what: str, settings: Sequence[Measurement], steps: int, advice: str) -> None:
    """Refuse so many steps, if they need too much memory or time."""
    dimension = dimension_of(settings)
    if dimension is None:
        return
    check_dense(dimension, sum(setting.size for setting in settings), advice)
    born_rule = _PRODUCT_SECONDS * _multiplications(settings, dimension)
    seconds = steps * (_EIGEN_SECONDS * dimension**3 + _PRODUCTS_PER_STEP * born_rule)
    if seconds > _MAX_SECONDS:
        raise InputError(
            f"{what} on {describe_dimension(dimension)} from {plural(len(settings), 'setting')} "
            f"would take about {seconds / 60:,.0f} minutes, and the limit is "
            f"{_MAX_SECONDS // 60}. {advice}"
        )


def _multiplications(settings: Sequence[Measurement], dimension: int) -> float:
    """Pauli settings need next to none. Product bases share the work on their first qubits."""
    products = [s for s in settings if s.label is None and s.qubits is not None]
    halves = {s.axes[: (len(s.axes) + 1) // 2].tobytes() for s in products}
    effects = sum(s.size for s in settings if s.qubits is None)
    return float(len(halves) * dimension**2.5 + (len(products) + effects) * dimension**2)
