"""The sheets of an .xlsx or .xlsm file.

openpyxl reads the list of sheets and the number formats. The cells are read here, in one pass over the XML, since
openpyxl gives saved values, formulas and merged ranges only in separate modes, and visits every formatted empty cell.
"""

import io
import re
import threading
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.files.delimited import error_cell
from rrap_pyomo.tables.files.grids import MAX_HEADER_ROW, Grid, Line, position_of
from rrap_pyomo.tables.names import tidy
from rrap_pyomo.tables.rows import Shown, Unreadable, quoted
from rrap_pyomo.tables.sizes import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_FILLED_BYTES,
    MAX_INDEX_BYTES,
    MAX_ROWS,
    MAX_SHEETS,
    MAX_UNPACKED_BYTES,
    check_size,
)

_FILTERS_LOCK = threading.Lock()
_CHUNK = 1 << 16
_EXCEL_COLUMNS = 16_384
_EAST_ASIAN_DATES = {*range(27, 37), *range(50, 59), *range(71, 82)}  # built-in formats that openpyxl does not know
_STRICT = b"purl.oclc.org/ooxml"  # in the names of Strict Open XML
_TOP_BYTES = 1 << 20  # of a sheet that is only looked at to tell what it holds
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
_ESCAPED = re.compile(r"_x((?![dD][89a-fA-F])[0-9A-Fa-f]{4})_")
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].')
_WORDS = re.compile(r'"([^"]*)"|\\(.)')
SAVE_AS_XLSX = "Open it in Excel or LibreOffice, and save it as .xlsx."


@contextmanager
def _damage_reported(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, expat and openpyxl raise many kinds on a damaged file
        cause = f"The workbook is damaged and cannot be read ({type(error).__name__}: {str(error)[:100]})."
        raise InputError(cause, SAVE_AS_XLSX, place) from None


def workbook_grids(data: bytes, place: str) -> list[Grid]:
    # openpyxl warns of features that it drops. Warning filters are global, so threads take turns.
    with _damage_reported(place), _FILTERS_LOCK, warnings.catch_warnings(action="ignore", category=UserWarning):
        return _Workbook(data, place).grids


class _Workbook:
    def __init__(self, data: bytes, place: str) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.stylesheet import apply_stylesheet

        self.archive = zipfile.ZipFile(io.BytesIO(data))
        self.sizes = {entry.filename: entry.file_size for entry in self.archive.infolist()}
        if "content.xml" in self.sizes or "xl/workbook.bin" in self.sizes:
            kind = "an OpenDocument (.ods)" if "content.xml" in self.sizes else "a binary (.xlsb)"
            raise InputError(f"This is {kind} file, which is not read.", SAVE_AS_XLSX, place)
        if "[Content_Types].xml" not in self.sizes:
            raise InputError("This is a zip archive, but no workbook.", "Unpack it, or export it as .xlsx.", place)
        check_size("bytes in the unpacked workbook", sum(self.sizes.values()), MAX_UNPACKED_BYTES, place)
        for name, size in self.sizes.items():
            if re.search(r"(styles|workbook|Types\])\.xml(\.rels)?$", name):
                check_size(f"bytes in its part {name}", size, MAX_INDEX_BYTES, place)
        if "_rels/.rels" in self.sizes and _STRICT in self.archive.open("_rels/.rels").read(_CHUNK):
            fix = 'In Excel, choose Save As and the type "Excel Workbook (*.xlsx)".'
            raise InputError('The workbook is saved as "Strict Open XML Spreadsheet", which is not read.', fix, place)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        self.book, self.place = reader.wb, place
        # XlsxWriter saves 0 for every formula, and asks Excel to work them out on opening.
        self.zeros_unsaved = b'fullCalcOnLoad="1"' in self.archive.read(reader.parser.workbook_part_name)
        self.strings_path = next(
            (o.PartName[1:] for o in reader.package.Override if "sharedStrings" in o.ContentType), ""
        )
        sheets = [(sheet.name, link.target) for sheet, link in reader.parser.find_sheets() if "worksheet" in link.Type]
        check_size("sheets", len(sheets), MAX_SHEETS, place)
        if not sheets:
            raise InputError("The workbook has no sheet that can be read.", SAVE_AS_XLSX, place)
        self.grids = []
        for title, path in sheets:
            at, hidden, struck = f"{place}, sheet {quoted(title)}", set[int](), dict[tuple[int, int], bool]()
            self.grids.append(Grid(title, at, partial(self.lines, path, at, hidden, struck), "", hidden, struck))
        self.has_inline_strikes = False
        self.formats: dict[str, tuple[str, str]] = {}
        fonts = {index for index, font in enumerate(self.book._fonts) if font.strike}
        self.struck_strings: dict[str, bool] = {}  # by index: whether all of the text is struck out
        self.struck_styles = {str(index) for index, style in enumerate(self.book._cell_styles) if style.fontId in fonts}

    @cached_property
    def strings(self) -> list[str | None]:
        if self.strings_path not in self.sizes:
            return []
        size = self.sizes[self.strings_path]
        check_size("bytes of text in the workbook", size, MAX_FILLED_BYTES, self.place)
        strings = []
        for index, item in enumerate(self._elements(self.strings_path, size, "si")):
            strings.append(_text(item))
            if any(runs := _struck_runs(item)):
                self.struck_strings[str(index)] = all(runs)
        return strings

    def _elements(self, path: str, end: int, tag: str) -> Iterator[Element]:
        """Each finished element of that name, up to the one that holds byte `end`."""
        builder = TreeBuilder()
        holder = builder.start("holder", {})  # shows the document as it grows
        parser, done, last, tag = XMLParser(target=builder), 0, None, "}" + tag
        parent: Any = ()
        with self.archive.open(path) as file:
            while chunk := file.read(_CHUNK):
                if not len(holder) and b"<!DOCTYPE" in chunk:
                    raise ValueError("it declares a document type")
                parser.feed(chunk)
                done += len(chunk)
                parent = holder.find("{*}sst")
                parent = holder.find("*/{*}sheetData") if parent is None else parent
                if parent is None or not len(parent):
                    continue
                if len(parent[-1]) > _EXCEL_COLUMNS:
                    raise ValueError("a row is wider than a sheet")
                yield from (each for each in parent[:-1] if each.tag.endswith(tag))
                del parent[:-1]
                if last is not None and parent[-1] is not last:
                    return
                last = parent[-1] if done >= end else None
        parser.close()
        yield from (each for each in (() if parent is None else parent) if each.tag.endswith(tag))

    def _survey(self, path: str, place: str) -> tuple[int, list[tuple[bytes, ...]]]:
        """Where the last filled cell ends, and the merged ranges, by searching bytes: far faster than parsing them."""
        end = done = cells = rows = 0
        merged: dict[tuple[bytes, ...], None] = {}
        tail = b""
        with self.archive.open(path) as file:
            while chunk := file.read(16 * _CHUNK):
                done += len(chunk)
                text, tail = tail + chunk, chunk[-60:]
                if (found := max(text.rfind(mark) for mark in (b"v>", b"is>", b"f>"))) >= 0:
                    end, cells = done - len(text) + found, cells + chunk.count(b"</v>") + chunk.count(b"</is>")
                    rows += chunk.count(b"</c></row>")
                    check_size("bytes in the sheet up to its last filled cell", end, MAX_FILLED_BYTES, place)
                    check_size("cells in the table", cells, MAX_CELLS, place)
                    check_size("rows in the table", rows - MAX_HEADER_ROW, MAX_ROWS, place)
                self.has_inline_strikes |= b"strike" in text
                if b"mergeCell" in text:
                    merged.update(dict.fromkeys(_MERGED.findall(text)))
                    check_size("merged ranges", len(merged), MAX_ROWS, place)
        return end, list(merged)

    def lines(
        self, path: str, place: str, hidden: set[int], struck: dict[tuple[int, int], bool], top_only: bool
    ) -> list[Line]:
        """The filled rows. Those that are hidden, and the cells that are struck out, are added to these two."""
        with _damage_reported(place):
            end, merged = (_TOP_BYTES, []) if top_only else self._survey(path, place)
            lines: dict[int, list[Any]] = {}
            number = size = 0
            for row in self._elements(path, end, "row"):
                number = int(float(row.get("r") or number + 1))
                if cells := self._cells(row, place):
                    lines[number], size = cells, size + len(cells)
                    if row.get("hidden") in ("1", "true"):
                        hidden.add(number)
                    if self.struck_styles or self.struck_strings or self.has_inline_strikes:
                        struck.update(((number, position), is_whole) for position, is_whole in self._struck(row))
                    if top_only and len(lines) >= MAX_HEADER_ROW:
                        break
                    check_size("cells in the table", size, MAX_CELLS, place)
            _fill_merged(lines, merged, place)
            return sorted(lines.items())

    def _cells(self, row: Element, place: str) -> list[Any]:
        cells: list[Any] = []
        position = -1
        for cell in row:
            reference = cell.get("r")
            position = position_of(reference.rstrip("0123456789")) if reference else position + 1
            if len(cell) and (value := self._value(cell)) is not None:
                if position != len(cells):
                    check_size("columns in the table", position + 1, MAX_COLUMNS, place)
                    cells += [None] * (position + 1 - len(cells))
                    cells[position] = value
                else:
                    cells.append(value)
        return cells

    def _struck(self, row: Element) -> Iterator[tuple[int, bool]]:
        """The position of each cell that is struck out, and whether all of it is."""
        position = -1
        for cell in row:
            position = position_of(reference.rstrip("0123456789")) if (reference := cell.get("r")) else position + 1
            if not len(cell):
                continue
            if cell.get("t") == "s" and cell[-1].text in self.struck_strings:
                yield position, self.struck_strings[cell[-1].text]
            elif any(runs := _struck_runs(cell[-1])):
                yield position, all(runs)
            elif cell.get("s") in self.struck_styles:
                yield position, True

    def _value(self, cell: Element) -> Any:
        kind, saved = cell.get("t", "n"), cell[0]
        if len(cell) > 1:
            saved = next((each for each in cell if each.tag.endswith(("}v", "}is"))), saved)
        text = saved.text if saved.tag.endswith("}v") else None
        if text is None and saved.tag.endswith("}is"):
            return _text(saved)
        if not text or (text == "0" and self.zeros_unsaved and kind == "n" and cell[0].tag.endswith("}f")):
            if not cell[0].tag.endswith("}f") or (kind == "str" and saved is not cell[0]):
                return None
            fix = (
                "Open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it, "
                "since saving alone may store a 0. Or enter the value."
            )
            return Unreadable.because(f"={cell[0].text or ''}", "is a formula with no saved value.", fix, True)
        if kind == "n":
            number = int(text) if text.isdigit() and len(text) < 20 else float(text)
            style = cell.get("s")
            return self._as_shown(number, *shown) if style and any(shown := self._format(style)) else number
        if kind == "s":
            return self.strings[int(text)]
        if kind == "d":
            return _date(text)
        return text in ("1", "true") if kind == "b" else error_cell(text) if kind == "e" else _unescaped(text)

    def _format(self, style: str) -> tuple[str, str]:
        """The style's number format ("date" for a date, and "" for none), and apart from it any words in it."""
        if style not in self.formats:
            from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE, is_date_format

            styles = self.book._cell_styles
            key = styles[int(style)].numFmtId if int(style) < len(styles) else 0
            custom = key - BUILTIN_FORMATS_MAX_SIZE
            code = self.book._number_formats[custom] if custom >= 0 else BUILTIN_FORMATS.get(key, "General")
            plain = _LITERALS.sub("", code).split(";")[0]
            words = "".join(text or escaped for text, escaped in _WORDS.findall(code.split(";")[0])).strip(" ()")
            is_date = is_date_format(code) or (custom < 0 and key in _EAST_ASIAN_DATES)
            is_scaled = plain.rstrip().endswith(",")  # shown in thousands, so the words are not the number's unit
            unit = words if not is_scaled and re.search(r"[^\W\d]", words) else ""
            self.formats[style] = "date" if is_date else plain if re.search("[0#]", plain) else "", unit
        return self.formats[style]

    def _as_shown(self, number: float, code: str, unit: str) -> Any:
        if code == "date":
            from openpyxl.utils.datetime import from_excel

            return _date(str(from_excel(number, self.book.epoch)) if 0 <= number < 2_900_000 else str(number))
        shown = Shown(number)
        shown.percent, shown.unit = "%" in code, unit
        if code and "E" not in code.upper() and not re.search(r"\.0*[#?]|/", code):
            shown.decimals = code.partition(".")[2].count("0")
        if re.fullmatch("00+", code) and isinstance(number, int):
            shown.text = str(number).zfill(len(code))
        return shown


def _date(text: str) -> Unreadable:
    day = text.removesuffix(" 00:00:00")
    fix = "Excel may have turned what you typed into one. Format the cell as a number or text, and type it again."
    return Unreadable.because(day, f"is a date or time, {day}.", fix)


def _text(item: Element) -> str | None:
    """Plain or rich text, without its phonetic guide."""
    if len(item) == 1 and not len(item[0]):
        return _unescaped(item[0].text or "")
    runs = (each if each.tag.endswith("}t") else each[-1] for each in item if each.tag.endswith(("}t", "}r")))
    return _unescaped("".join(run.text or "" for run in runs))


def _struck_runs(item: Element) -> list[bool]:
    """For each run of a rich text, whether it is struck out."""
    runs = [run for run in item if run.tag.endswith("}r") and (run[-1].text or "").strip()]
    marks = (run.find("{*}rPr/{*}strike") for run in runs)
    return [mark is not None and mark.get("val") not in ("0", "false") for mark in marks]


def _unescaped(text: str) -> str | None:
    return tidy(_ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text) or None


def _fill_merged(lines: dict[int, list[Any]], merged: list[tuple[bytes, ...]], place: str) -> None:
    """A cell merged over several rows holds for each of them."""
    last_row, size = max(lines, default=0), 0
    for letters, first, last in merged:
        position, top = position_of(letters.decode()), lines.get(int(first), [])
        if position < len(top) and top[position] is not None:
            below = range(int(first) + 1, min(int(last), last_row) + 1)
            check_size("merged cells", size := size + len(below), MAX_CELLS, place)
            for cells in filter(None, map(lines.get, below)):
                cells += [None] * (position + 1 - len(cells))
                cells[position] = top[position]
