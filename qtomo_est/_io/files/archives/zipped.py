"""The two zipped formats: Excel workbooks and NumPy archives."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ...._data.counts import Counts
from ...._errors import InputError, is_real, show, show_some
from ...._files import MAX_FILE_BYTES, check_size, npy_header, parse_npy
from ..documents.reader import read_document
from ..options import ReadOptions
from ..tables.headers import HEAD_ROWS, Row
from ..tables.reader import read_table, shows_layout
from ..text.cells import choose_part
from .arrays import UnpackLimit, is_table, plain_value, readable
from .qibocal import is_qibocal, read_qibocal

MAX_WORKBOOK_BYTES = 2**28
MAX_CELLS = 2 * 10**7
_MAX_ROWS = 2**20  # Excel's own
_TAG_COST = 16  # of a tag of XML, in the numbers that `UnpackLimit` counts
_STYLES, _CUSTOM_PROPERTIES = "xl/styles.xml", "docProps/custom.xml"
_PLAIN_STYLES = (
    "<styleSheet><fonts><font/></fonts><fills><fill><patternFill/></fill></fills>"
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>"
    '<cellStyles><cellStyle name="Normal" xfId="0"/></cellStyles></styleSheet>'
)


def archive_format(content: bytes) -> str:
    with readable("zip archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
    if "[Content_Types].xml" in names:
        return "xlsx"
    if all(name.endswith(".npy") for name in names):
        return "npz"
    raise InputError("It is a zip archive, but not xlsx or npz. Unpack it, or save it as xlsx.")


def _opened(content: bytes, limit: int) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    check_size("Its unpacked content", sum(member.file_size for member in members), limit)
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("Only stored or deflated zip members are read. Save it again.")
    if len({member.filename for member in members}) < len(members):
        raise InputError("Two members of the archive have the same name.")
    return archive


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Asking for a size bounds the inflation, even if the directory understates it.
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def read_npz(content: bytes, options: ReadOptions) -> Counts:
    arrays = _parse_npz(content)
    if is_qibocal(arrays):
        return read_qibocal(arrays, options)
    values = list(arrays.values())
    return read_document(values[0] if len(values) == 1 and is_table(values[0]) else arrays, options)


def _parse_npz(content: bytes) -> dict[str, Any]:
    arrays, effort = {}, UnpackLimit(len(content))
    with readable("npz archive"), _opened(content, MAX_FILE_BYTES) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            what = f"The array {show(name)}"
            with archive.open(member) as stream:
                _, dtype = npy_header(stream, what)
            effort.spend_array(member.file_size // max(dtype.itemsize, 1), dtype)
            arrays[name] = plain_value(name, parse_npy(_member(archive, member), what))
    return arrays


def read_workbook(content: bytes, options: ReadOptions) -> Counts:
    import openpyxl

    options.used.add("sheet")
    options.spreadsheet = True
    formulas, effort, bare = False, UnpackLimit(len(content)), io.BytesIO()
    with readable("xlsx workbook"):
        with _opened(content, MAX_WORKBOOK_BYTES) as archive, zipfile.ZipFile(bare, "w") as copy:
            for member in archive.infolist():
                data = _member(archive, member)
                if member.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in data:
                    raise InputError("The workbook defines XML entities, which are never expanded.")
                effort.spend(_TAG_COST * data.count(b"<"))
                formulas |= re.search(rb"<(\w+:)?f[ />]", data) is not None
                if member.filename != _CUSTOM_PROPERTIES:
                    copy.writestr(member.filename, _only_values(member.filename, data))
        books = [
            openpyxl.load_workbook(io.BytesIO(bare.getvalue()), read_only=True, data_only=values)
            for values in (True, False)[: 1 + formulas]
        ]
        title, others = _choose_sheet(books[0], options.sheet, options)
    if others:
        options.note(f"The sheets {show_some(others)} hold no table of counts that was recognised.")
    return read_table(_rows([book[title] for book in books]), options)


def _only_values(name: str, data: bytes) -> bytes:
    """A part of a workbook, less what openpyxl would warn of. None of that holds a value.

    Warnings can be turned off only for the whole process, and not safely on several threads.
    """
    if name == _STYLES:
        return _number_formats(data)
    if (end := re.search(rb"</(\w+:|)sheetData>|<(\w+:|)sheetData ?/>", data)) is not None:
        return b"%s</%sworksheet>" % (data[: end.end()], end[1] or end[2] or b"")
    names = [found.span() for found in re.finditer(rb"</?(\w+:)?definedNames>", data)]
    return data[: names[0][0]] + data[names[1][1] :] if len(names) == 2 else data


def _number_formats(styles: bytes) -> bytes:
    """A plain style sheet with the same number formats, which show dates and leading zeros."""
    old, new = ElementTree.fromstring(styles), ElementTree.fromstring(_PLAIN_STYLES)
    new.extend(old.findall("{*}numFmts"))
    cells = ElementTree.SubElement(new, "cellXfs")
    for style in old.findall("{*}cellXfs/{*}xf") or [cells]:
        ElementTree.SubElement(cells, "xf", numFmtId=style.get("numFmtId", "0"))
    return bytes(ElementTree.tostring(new))


def _holds_table(page: Any, options: ReadOptions) -> bool:
    head = list(itertools.islice(_rows([page]), HEAD_ROWS))
    try:
        return shows_layout(head, options)
    except InputError:  # a table, though not one that can be read
        return True


def _choose_sheet(book: Any, sheet: Any, options: ReadOptions) -> tuple[str, list[str]]:
    """The title of the sheet to read, and of those with content that are passed over unasked."""
    titles = [page.title for page in book.worksheets]
    if sheet is None:
        used = [page.title for page in book.worksheets if any(map(any, _rows([page])))]
        tables = [title for title in used if _holds_table(book[title], options)] or used
        if len(tables) > 1:
            raise InputError(f"The sheets {show_some(tables)} may hold counts. Choose with sheet.")
        title = (tables or titles)[0]
        return title, [other for other in used if other != title]
    return choose_part(sheet, titles, "sheet"), []


def _rows(pages: list[Any]) -> Iterator[Row]:
    """The rows of a sheet. A second view of it, if given, shows its formulas."""
    cells = 0
    with readable("xlsx workbook"):
        for page in pages:
            page.reset_dimensions()  # a stored size that is too small would hide rows
        for number, views in enumerate(zip(*(page.iter_rows() for page in pages), strict=True), 1):
            cells += len(views[0])
            if number > _MAX_ROWS or cells > MAX_CELLS:
                raise InputError(f"The sheet is beyond the limit of {MAX_CELLS:,} cells. Use CSV.")
            for value, formula in itertools.zip_longest(views[0], views[-1]):
                if value.value is None and formula.data_type == "f" and value.data_type != "str":
                    raise InputError(
                        f"The formula in {formula.coordinate} has no stored value. Open the "
                        "workbook in a spreadsheet program and save it."
                    )
            yield tuple(map(_shown, views[0]))


def _shown(cell: Any) -> Any:
    """The value of a cell, with the leading zeros that its number format displays."""
    value = cell.value
    if not is_real(value) or not abs(value) < 1e300 or value != int(value):
        return value
    if value >= 1e15:
        raise InputError(
            f"The number in {cell.coordinate} has more than 15 digits, of which a spreadsheet "
            "keeps only 15. Store bit strings as text."
        )
    padded = re.fullmatch(r"00+", cell.number_format or "")
    return str(int(value)).zfill(len(padded[0])) if padded else int(value)
