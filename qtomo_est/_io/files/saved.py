"""Files written by `Counts.save`."""

from dataclasses import replace
from typing import Any

from ..._data.counts import Counts, saved_definitions, saved_tables
from ..._data.parsing import Conventions, Explicit, parse
from ..._errors import InputError
from ..._files import checked_document
from ..._physics.counts.dataset import VERSION, Provenance
from .options import ReadOptions


def is_saved(document: Any) -> bool:
    return isinstance(document, dict) and str(document.get("format")).startswith("qtomo_est.")


def read_saved(document: dict[str, Any], options: ReadOptions) -> Counts:
    with checked_document(document, "It", {"counts": VERSION}):
        stored = saved_definitions(document["settings"])
        tables, provenance = Explicit(saved_tables(document)), Provenance.from_json(document)
    if "q0-right" in (options.bit_order, options.label_order) and (
        provenance.order_declared or stored
    ):
        raise InputError("Saved counts have qubit 0 on the left already. Reorder with qubits.")
    conjugates = provenance.handedness_unknown and options.circular == "R=H-iV"
    if options.shots is not None or options.columns or conjugates:
        raise InputError("shots, columns and circular apply to the original file, not to this one.")
    if options.circular is not None:
        provenance = replace(provenance, handedness_unknown=False)
    leakage = options.leakage or document.get("leakage")
    conventions = Conventions(options.bit_order, options.label_order, options.outcomes, leakage)
    data = parse(tables, stored | options.settings, conventions)
    return Counts(replace(data, provenance=provenance.then(data.provenance)))
