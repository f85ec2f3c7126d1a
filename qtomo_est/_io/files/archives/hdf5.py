"""HDF5 files, read with h5py. Only what is stored in the file itself is ever read."""

import io
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...._errors import InputError, show
from ...._files import MAX_FILE_BYTES, MAX_NESTING, check_size, too_deep
from .arrays import UnpackLimit, plain_value, readable

MAX_OBJECTS = 10**5  # groups, datasets and attributes together
MAX_CHUNKS = 10**6  # of one dataset; the library spends kilobytes on each

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FIRST_USER_BLOCK = 512  # the signature follows a block of this size times a power of two
# Deflate, shuffle, Fletcher32, szip, n-bit, scale-offset and LZF. Others would load a plugin.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_TEXT_BLOCK = 2**10  # strings of variable length that are read between two checks of the size


@dataclass
class Node:
    """A group with its members, or a dataset with its value."""

    attributes: dict[str, Any]
    members: dict[str, "Node"] = field(default_factory=dict)
    value: Any = None


def is_hdf5(content: bytes) -> bool:
    offsets = [0, *(_FIRST_USER_BLOCK << k for k in range(22))]
    return any(content.startswith(_SIGNATURE, offset) for offset in offsets)


def parse_hdf5(content: bytes, path: Any, *, has_dimensions: bool = False) -> Node:
    """The group at `path`, or the root, with the attributes of the groups above it.

    If it `has_dimensions`, it is netCDF, which stores each as a dataset that is never written.
    """
    if content.startswith(b"MATLAB"):
        raise InputError(
            "It is a MATLAB file, whose arrays are stored transposed. Save the counts as CSV."
        )
    try:
        import h5py
    except ImportError:
        raise InputError("Reading HDF5 needs h5py. Install it with: pip install h5py") from None
    with readable("HDF5 file"), h5py.File(io.BytesIO(content), "r") as file:
        return _Walk(h5py, UnpackLimit(len(content)), has_dimensions).start(file, path)


class _Walk:
    def __init__(self, h5py: Any, effort: UnpackLimit, has_dimensions: bool) -> None:
        self._h5py, self._effort, self._has_dimensions = h5py, effort, has_dimensions
        self._seen: set[Any] = set()
        self._objects = 0
        self._bytes = 0

    def start(self, group: Any, path: Any) -> Node:
        if path is not None and not isinstance(path, str):
            raise InputError(f"For HDF5, sheet must be the path of a group; got {show(path)}.")
        inherited: dict[str, Any] = {}
        for name in filter(None, (path or "").split("/")):
            names = list(group) if isinstance(group, self._h5py.Group) else []
            if name not in names:
                raise InputError(f"There is no group {show(path)}: found {show(names, 200)}.")
            inherited |= self._attributes(group)
            group = self._member(group, name)
        node = self._node(group, 0)
        node.attributes = inherited | node.attributes
        return node

    def _spend(self, size: int) -> None:
        self._bytes += size
        check_size("Its unpacked content", self._bytes, MAX_FILE_BYTES)

    def _count(self, objects: int) -> None:
        self._objects += objects
        if self._objects > MAX_OBJECTS:
            raise InputError(f"It has more than {MAX_OBJECTS:,} objects. Name a group in sheet.")

    def _member(self, group: Any, name: str) -> Any:
        # Even a soft link may lead through one to another file.
        if not isinstance(group.get(name, getlink=True), self._h5py.HardLink):
            raise InputError(f"{show(name)} is a link, which is never followed. Store the data.")
        return group[name]

    def _node(self, item: Any, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise too_deep("It")
        if item.id in self._seen:
            raise InputError(f"{show(item.name)} has two names, so it would be counted twice.")
        self._seen.add(item.id)
        node = Node(self._attributes(item))
        if self._has_dimensions and str(node.attributes.get("NAME")).startswith(_BARE_DIMENSION):
            self._effort.spend(item.size)
            return node
        if isinstance(item, self._h5py.Dataset):
            node.value = self._value(item)
            return node
        self._count(len(item))
        for name in item:
            member = self._member(item, name)
            if not isinstance(member, self._h5py.Datatype):
                node.members[name] = self._node(member, depth + 1)
        return node

    def _attributes(self, item: Any) -> dict[str, Any]:
        """Those that hold numbers or text."""
        self._count(len(item.attrs))
        attributes = {}
        for name in item.attrs:
            stored = item.attrs.get_id(name)
            text = self._h5py.check_string_dtype(stored.dtype) is not None
            if not stored.shape and stored.shape != ():
                continue  # an attribute without a value
            if math.prod(stored.shape) and (text or stored.dtype.kind in "biuf"):
                array = np.asarray(item.attrs[name])
                array = self._texts(array) if text else array
                self._spend(array.nbytes)
                # Many libraries write a single value as an array of one.
                attributes[name] = array.item() if array.size == 1 else array
        return attributes

    def _value(self, dataset: Any) -> Any:
        name = dataset.name
        if not dataset.size:
            raise InputError(
                f"The array {show(name)} is empty. Remove it, or name a group in sheet."
            )
        self._spend(dataset.size * dataset.dtype.itemsize)
        _check_storage(dataset)
        self._effort.spend_array(dataset.size, dataset.dtype)
        if dataset.dtype.names:
            fields = dataset.dtype.names
            return {key: self._read(name, dataset.fields(key), dataset, key) for key in fields}
        return self._read(name, dataset, dataset, None)

    def _read(self, name: str, view: Any, dataset: Any, key: str | None) -> Any:
        dtype = dataset.dtype if key is None else dataset.dtype[key]
        if self._h5py.check_string_dtype(dtype) is None:
            if dtype.base.kind not in "biuf":
                raise InputError(
                    f"The array {show(name)} holds neither real numbers nor text. Name the group "
                    "that has only the counts in sheet."
                )
            return plain_value(name, np.asarray(view[()]))
        if not dataset.shape:
            return plain_value(name, self._texts(np.asarray(view[()])))
        blocks = []
        for start in range(0, len(dataset), _TEXT_BLOCK):
            blocks.append(self._texts(view[start : start + _TEXT_BLOCK]))
            self._spend(blocks[-1].nbytes)
        self._check_padded(dataset.size, max(block.itemsize for block in blocks))
        return plain_value(name, np.concatenate(blocks))

    def _texts(self, array: Any) -> Any:
        items = array.ravel().tolist()
        texts = [i.decode("utf-8", "replace") if isinstance(i, bytes) else i for i in items]
        self._check_padded(len(texts), np.dtype("U1").itemsize * max(map(len, texts)))
        return np.array(texts, dtype=str).reshape(array.shape)

    def _check_padded(self, strings: int, widest: int) -> None:
        """An array gives every string the room of the longest."""
        check_size("Its unpacked content", strings * widest, MAX_FILE_BYTES)


def _check_storage(dataset: Any) -> None:
    name = show(dataset.name)
    if dataset.is_virtual or dataset.external:
        raise InputError(f"{name} is stored in another file, which is never opened. Copy it in.")
    properties = dataset.id.get_create_plist()
    filters = {properties.get_filter(k)[0] for k in range(properties.get_nfilters())}
    if not filters <= _BUILT_IN_FILTERS:
        raise InputError(f"{name} needs a plugin to be unpacked. Save it with gzip compression.")
    complete = dataset.id.get_storage_size() > 0
    if dataset.chunks:
        chunk_bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
        check_size(f"A chunk of {name}", chunk_bytes, MAX_FILE_BYTES)
        sides = zip(dataset.shape, dataset.chunks, strict=True)
        chunks = math.prod(math.ceil(side / chunk) for side, chunk in sides)
        if chunks > MAX_CHUNKS:
            raise InputError(f"{name} has more than {MAX_CHUNKS:,} chunks. Save larger ones.")
        complete = dataset.id.get_num_chunks() >= chunks
    if not complete:
        raise InputError(
            f"Part of {name} was never written, and would be read as zeros. Cut it to the shots "
            "that were taken."
        )
