"""One form for the outcomes of one Qiskit circuit, whichever object or file held them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...._data.numbers import checked_table
from ...._errors import InputError, check_integer, show
from ...._physics.dimensions import MAX_QUBITS
from ...._types import Array
from ...blocks import BlockTally, rekeyed, tally_in_blocks, with_order
from ...shots import count_rows
from ..digits import DIGITS, index_bits
from ..tags import Tag, qiskit_tag

_HEX = re.compile(r"0x[0-9a-fA-F]+")
_MAX_CLBITS = 100 * MAX_QUBITS


@dataclass(frozen=True)
class Run:
    """The outcomes of one circuit, and what came with them."""

    table: Mapping[Any, Any]  # keyed as in Qiskit, with classical bit 0 on the right
    width: int | None = None
    registers: Mapping[str, range] = field(default_factory=dict)
    metadata: Mapping[str, Any] = field(default_factory=dict)  # the circuit's
    shots: Any = None  # as the result states them
    digest: int | None = None  # a hash of the single shots in their order, if it has them
    # Only a `Result` has these.
    backend: str = ""
    active: frozenset[int] = frozenset()  # the physical qubits that Aer simulated
    # Only a pub result has these.
    is_pub: bool = False  # its registers came apart, so they have no order among them
    from_runtime: bool = False
    randomizations: int = 0  # of twirling
    skips_reset: bool = False

    @cached_property
    def tag(self) -> Tag | None:
        return qiskit_tag(self.metadata)

    def largest_index(self) -> int | None:
        """The largest outcome, if all are numbers of unknown width."""
        indices = [_index(key) for key in self.table]
        if self.width is not None or not indices or None in indices:
            return None
        return max(index or 0 for index in indices)

    @property
    def is_packed(self) -> bool:
        """Whether the outcomes came as numbers or as a bit array, and not as digits."""
        return self.is_pub or any(_index(key) is not None for key in self.table)

    def bits(self, name: str, clbits: Sequence[int] | None, expected: int) -> Counter[str]:
        """The table with classical bit 0, or the first of `clbits`, on the left.

        Numbers of unknown width get the `expected` one.
        """
        table = checked_table(name, self.table)
        keys, lengths = {}, set()
        for key in table:
            if (index := _index(key)) is not None:
                # With clbits, any width that is large enough will do.
                needed = max(max(clbits) + 1, index.bit_length()) if clbits else expected
                bits = index_bits(name, index, self.width or needed)[::-1]
            elif isinstance(key, str) and not key.strip(DIGITS + " "):
                bits = key.replace(" ", "")[::-1]
                lengths.add(len(bits))
            else:
                raise InputError(
                    f"The outcome {show(key)} of {show(name)} is neither bits nor hex."
                )
            if clbits is not None:
                if max(clbits) >= len(bits):
                    raise InputError(
                        f"The outcome {show(key)} of {show(name)} has no bit {max(clbits)}."
                    )
                bits = "".join(bits[k] for k in clbits)
            keys[key] = bits
        if len(lengths) > 1:
            raise InputError(
                f"The outcomes of {show(name)} differ in width: {sorted(lengths)} bits."
            )
        return rekeyed(self.table if isinstance(self.table, BlockTally) else table, keys.get)


def _index(key: Any) -> int | None:
    if isinstance(key, str):
        return int(key, 16) if _HEX.fullmatch(key) else None
    return int(key) if hasattr(key, "__index__") and int(key) >= 0 else None


def as_mapping(value: Any) -> Mapping[str, Any]:
    """Qiskit leaves out, or sets to None, what it has nothing to say about."""
    return value if isinstance(value, Mapping) else {}


def register_spans(sizes: Any) -> dict[str, range]:
    """The classical bits of each register, from pairs of a name and a size."""
    spans, start = {}, 0
    for name, size in sizes or ():
        end = start + check_integer(f"The size of {show(name)}", size, 0, _MAX_CLBITS)
        spans[name], start = range(start, end), end
    return spans


def result_runs(result: Mapping[str, Any]) -> list[Run]:
    """From a `Result`, in the layout of its `to_dict`."""
    if not result.get("success", True) or not all(entry["success"] for entry in result["results"]):
        raise InputError(f"The job did not succeed: {show(result.get('status'))}.")
    return [result_run(entry, str(result["backend_name"])) for entry in result["results"]]


def result_run(entry: Mapping[str, Any], backend: str) -> Run:
    """From one of the `results` of a `Result`."""
    header, data = as_mapping(entry.get("header")), as_mapping(entry.get("data"))
    if not isinstance(data.get("counts"), Mapping):
        raise InputError("A result has no counts. Measure, at meas_level 2.")
    width = header.get("memory_slots")
    active = as_mapping(entry.get("metadata")).get("active_input_qubits", ())
    table = checked_table(header.get("name", "a result"), data["counts"])
    memory, digest = data.get("memory"), None
    if isinstance(memory, list) and set(map(type, memory)) == {str}:
        table = with_order(table, tally_in_blocks(memory))
        digest = hash(tuple(memory))
    return Run(
        table,
        None if width is None else check_integer("memory_slots", width, 0, _MAX_CLBITS),
        register_spans(header.get("creg_sizes")),
        as_mapping(header.get("metadata")),
        shots=entry.get("shots"),
        digest=digest,
        backend=backend,
        active=frozenset(check_integer("An active qubit", qubit, 0) for qubit in active),
    )


def unpacked(array: Array, num_bits: int) -> Array:
    """The bytes of a `BitArray` as one row for each shot, with classical bit 0 first."""
    if np.prod(array.shape[:-2]) != 1:
        raise InputError(
            f"A result is a sweep of shape {array.shape[:-2]}, whose points are different states. "
            "Give their values, as in by={'theta': angles}; or the BitArray of one point, such as "
            "result[0].data.meas[3]."
        )
    shots = array.reshape(array.shape[-2:])
    return np.unpackbits(shots[:, ::-1], axis=1, count=num_bits, bitorder="little")


def pub_run(
    registers: Mapping[str, Array], metadata: Mapping[str, Any], job_metadata: Mapping[str, Any]
) -> Run:
    """From the unpacked registers of a pub result."""
    if not registers:
        raise InputError("A result has no bits. Measure, with SamplerV2 and classified outcomes.")
    if len({len(rows) for rows in registers.values()}) > 1:
        raise InputError("The registers of a result differ in their number of shots.")
    rows = np.hstack(list(registers.values()))
    execution = as_mapping(as_mapping(job_metadata.get("options")).get("execution"))
    return Run(
        count_rows("The shots of a result", rows[:, ::-1]),
        rows.shape[1],
        register_spans((name, bits.shape[1]) for name, bits in registers.items()),
        as_mapping(metadata.get("circuit_metadata")),
        is_pub=True,
        from_runtime=bool({"executor", "execution"} & {*metadata, *job_metadata}),
        randomizations=check_integer(
            "num_randomizations", metadata.get("num_randomizations") or 0, 0
        ),
        skips_reset=execution.get("init_qubits") is False,
        digest=hash(rows.tobytes()),
    )
