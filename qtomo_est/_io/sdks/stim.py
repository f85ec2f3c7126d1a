"""Counts from Stim's samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..._data.counts import Counts
from ..._data.setting import SettingsLike
from ..._errors import InputError, show
from ..._types import SdkObject
from ..shots import as_array, count_rows
from .labels import labelled
from .tally import SdkTally


def from_stim(
    data: SdkObject,
    *,
    settings: SettingsLike | None = None,
    qubits: Sequence[int] | None = None,
    postselect: Mapping[int, int] | None = None,
) -> Counts:
    """Counts from Stim. Qubit 0 is the first letter of a label and the first measurement.

    Parameters
    ----------
    data
        A dict from each setting to the array from a sampler's `sample`, not bit-packed. Name the
        single result of an MPP instruction as in "parity:XZ".
    settings, qubits, postselect
        As in `Counts`.

    Returns
    -------
    Counts
        With qubit 0 on the left.

    Examples
    --------
    >>> import stim
    >>> circuit = stim.Circuit("H 0") + stim.Circuit("CX 0 1") + stim.Circuit("MPP Y0*Y1")
    >>> samples = circuit.compile_sampler(seed=1).sample(100)
    >>> simulated = qe.from_stim({"parity:YY": samples})
    >>> qe.estimate_expectation(simulated, "YY", method="adaptive").is_below(-0.9)
    True
    """
    tally = SdkTally(settings, postselect)
    for setting, value in labelled(tally, data):
        what = f"The samples of {show(setting.name)}"
        samples = as_array(what, value)
        if samples.dtype == np.uint8 and samples.shape[-1:] != (setting.qubits,):
            raise InputError(f"{what} look bit-packed. Sample with bit_packed=False.")
        tally.add_run(setting, count_rows(what, samples))
    return tally.heralded(qubits)
