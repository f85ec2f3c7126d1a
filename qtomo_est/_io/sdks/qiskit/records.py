"""The records of qiskit-experiments, sorted into the components of a composite experiment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...._errors import InputError, check_indices, check_integer, show, show_some
from ..tags import untagged
from .runs import Run, as_mapping

Path = tuple[int, ...]  # the index of a component at each level of a composite experiment

# What the indices 0, 1, ... mean in the bases that come with the package.
PAULI_BASES = {
    "PauliMeasurementBasis": ("Z", "X", "Y"),
    "PauliPreparationBasis": ("0", "1", "+", "+i"),
    "Pauli6PreparationBasis": ("0", "1", "+", "-", "+i", "-i"),
}
_CIRCUIT_BASES = {"measurement": "_meas_circ_basis", "preparation": "_prep_circ_basis"}


@dataclass(frozen=True)
class Record:
    run: Run
    # Where the component's classical bits are among those of a parallel experiment.
    clbits: Sequence[int] | None = None

    def positions(self, name: str, own: Any) -> list[int]:
        """The classical bits of the whole circuit that are these bits of the component."""
        return _within(self.clbits, name, own)


def _within(clbits: Sequence[int] | None, name: str, own: Any) -> list[int]:
    if clbits is None:
        return check_indices(name, own)
    return [clbits[k] for k in check_indices(name, own, len(clbits))]


@dataclass
class Component:
    path: Path
    experiment: Any  # None for bare records
    metadata: Mapping[str, Any]  # of the experiment; empty for bare records
    records: list[Record] = field(default_factory=list)

    def has(self, key: str) -> bool:
        return any(key in record.run.metadata for record in self.records)

    def listed(self, key: str) -> list[Any]:
        """Physical qubits that the experiment lists, such as "m_qubits"."""
        return _as_list(self.metadata.get(key))

    def bases(self, role: str) -> tuple[Any, Any]:
        """The "measurement" or "preparation" basis of the circuits, and that of the analysis."""
        options = getattr(getattr(self.experiment, "analysis", None), "options", None)
        of_circuits = getattr(self.experiment, _CIRCUIT_BASES[role], None)
        return of_circuits, getattr(options, f"{role}_basis", None)

    def basis(self, role: str) -> Any:
        """The one that the experiment used, or None if it does not say."""
        of_circuits, of_analysis = self.bases(role)
        # An analysis that was given a basis of its own describes the device more closely.
        is_own = of_analysis is not None and type(of_analysis).__name__ not in PAULI_BASES
        return of_analysis if is_own or of_circuits is None else of_circuits

    @property
    def width(self) -> int:
        """The number of qubits that a tomography measures."""
        return max(len(_as_list(record.run.metadata.get("m_idx"))) for record in self.records)


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else []


def is_record(value: object) -> bool:
    """Whether this is the record of a tomography, or of a composite that may hold one."""
    fields = as_mapping(value)
    metadata = as_mapping(fields.get("metadata"))
    is_tomography = "m_idx" in metadata and "clbits" in metadata
    return "counts" in fields and (is_tomography or "composite_metadata" in metadata)


def components_of(records: Sequence[Mapping[str, Any]], experiment_data: Any) -> list[Component]:
    found: dict[Path, Component] = {}
    for record in records:
        metadata = record.get("metadata")
        if not isinstance(metadata, Mapping) or "counts" not in record:
            raise untagged(show(record))
        if not isinstance(record["counts"], Mapping):
            raise InputError(f"The counts of a record must be a dict; got {show(record, 200)}.")
        for path, own, clbits in _leaves(metadata, (), None):
            if path not in found:
                found[path] = _component(path, experiment_data)
            run = Run(record["counts"], metadata=own, shots=record.get("shots"))
            found[path].records.append(Record(run, clbits))
    return [found[path] for path in sorted(found)]


def chosen(components: list[Component], key: str, wanted: Any) -> Component:
    """The one component whose records have this key, among those that `wanted` leads to."""
    candidates = [component for component in components if component.has(key)]
    if not candidates and any(component.has("state_label") for component in components):
        raise InputError("The experiment is only a calibration. Read it with calibration=True.")
    if not candidates:
        raise untagged(f"The metadata {show(components[0].records[0].run.metadata)}")
    paths = [c.path[0] if len(c.path) == 1 else c.path for c in candidates]
    if wanted is not None:
        if paths == [()]:
            raise InputError("component applies only to a batch or parallel experiment.")
        steps = wanted if isinstance(wanted, list | tuple) else [wanted]
        start = tuple(check_integer("component", step, 0) for step in steps)
        candidates = [c for c in candidates if c.path[: len(start)] == start]
    if len(candidates) != 1:
        raise InputError(
            f"The experiment has the components {show_some(paths)} to choose from, which are "
            f"different states. Name one, as in from_qiskit(data, component={paths[0]})."
        )
    return candidates[0]


def _leaves(
    metadata: Mapping[str, Any], path: Path, clbits: Sequence[int] | None
) -> Iterator[tuple[Path, Mapping[str, Any], Sequence[int] | None]]:
    """The path, metadata and classical bits of each plain experiment in one circuit."""
    if "composite_metadata" not in metadata:
        yield path, metadata, clbits
        return
    children, indices = metadata["composite_metadata"], metadata.get("composite_index", ())
    shares = metadata.get("composite_clbits")
    lists = [children, indices] if shares is None else [children, indices, shares]
    if not all(isinstance(item, list | tuple) and len(item) == len(children) for item in lists):
        raise InputError(f"The metadata of a composite record are damaged: {show(metadata, 200)}.")
    for k, child in enumerate(children):
        index = check_integer("composite_index", indices[k], 0)
        inner = clbits
        if shares is not None and shares[k] != []:
            inner = _within(clbits, "composite_clbits", shares[k])
        yield from _leaves(as_mapping(child), (*path, index), inner)


def _component(path: Path, experiment_data: Any) -> Component:
    experiment = getattr(experiment_data, "experiment", None)
    metadata = as_mapping(getattr(experiment_data, "metadata", None))
    for index in path:
        if experiment is not None:
            experiment = experiment.component_experiment(index)
        children = metadata.get("component_metadata", ())
        metadata = as_mapping(children[index]) if index < len(children) else {}
    return Component(path, experiment, metadata)
