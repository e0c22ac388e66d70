"""Raw tables from JSON, DataFrames and lists of dicts."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.files.grids import columns_named
from rrap_pyomo.tables.files.python_cells import plain_cell
from rrap_pyomo.tables.names import tidy
from rrap_pyomo.tables.rows import RawRow, RawTable, Shown, quoted
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.sizes import check_json_size, check_shape


def parse_json(text: str, place: str) -> Any:
    check_json_size(text, place)
    try:
        return json.loads(text, parse_float=_as_typed, object_pairs_hook=lambda pairs: _object(pairs, place))
    except json.JSONDecodeError as error:
        fix = "Correct it. JSON takes double quotes, and neither comments nor a comma before a closing bracket."
        place = f"{place}, line {error.lineno}, column {error.colno}"
        raise InputError(f"This is not valid JSON: {error.msg}.", fix, place) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("A number has too many digits.", "Shorten it.", place) from None


def _as_typed(text: str) -> float:
    """Keeps what a float forgets: the last 0 of 0.9870, and digits past the seventeenth."""
    if (text[-1] != "0" and len(text) < 20) or text.endswith(".0") or "e" in text.lower():
        return float(text)
    number = Shown(text)
    number.text = text
    return number


def _object(pairs: list[tuple[str, Any]], place: str) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        for key, value in pairs:
            if found[key] is not value and found[key] != value:
                cause = f"{quoted(key)} is given twice in one object, as {quoted(value)} and {quoted(found[key])}."
                raise InputError(cause, "Keep one of them.", place)
    return found


def raw_table(name: str, source: Any, place: str) -> RawTable:
    """`source` is a DataFrame, rows or columns as dicts, or a raw table of which a copy is wanted."""
    if isinstance(source, RawTable):
        return RawTable(name, place, list(source.headers), list(source.rows))
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        return _from_frame(name, source, place)
    if hasattr(source, "index") and hasattr(source, "to_dict"):
        source = source.to_dict()
    if isinstance(source, Mapping):
        if name == "settings" or (name == "limits" and "resource" not in columns_named(TABLES[name], source)):
            headers = [column.name for column in TABLES[name].columns[:2]]
            pairs = [[plain_cell(str(key)), plain_cell(value)] for key, value in source.items()]
            return RawTable(name, place, headers, [RawRow(n * (name == "limits"), p) for n, p in enumerate(pairs, 1)])
        source = _rows_of_columns(source, place)
    if isinstance(source, (str, bytes)) or not isinstance(source, Iterable):
        raise InputError(f"The {name} table is not a list of rows.", "Give a list with one object a row.", place)
    records = [{"rule": row} if name == "rules" and isinstance(row, str) else row for row in source]
    check_shape(len(records), 1, place)
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping) and record is not None:
            fix = "Give each row as an object of columns and values."
            raise InputError(f"The row is {quoted(record)}, which has no columns.", fix, f"{place}, row {number}")
    keys = list({key: None for record in records if record for key in record})
    check_shape(len(records), len(keys), place)
    return _table(name, place, keys, ([(record or {}).get(key) for key in keys] for record in records))


def _rows_of_columns(columns: Mapping[Any, Any], place: str) -> list[Any]:
    """A dict of lists as rows. A dict of plain values is one row."""
    lengths = {len(values) if isinstance(values, (list, tuple)) else None for values in columns.values()}
    if lengths <= {None}:
        return [columns]
    if len(lengths) > 1:
        raise InputError("The columns differ in length.", "Give a list with one object a row.", place)
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _from_frame(name: str, frame: Any, place: str) -> RawTable:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    check_shape(len(frame), len(frame.columns), place)
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    lists = [list(column.to_numpy()) if column.dtype == "float32" else column.tolist() for column in columns]
    return _table(name, place, list(frame.columns), zip(*lists, strict=True))


def _table(name: str, place: str, keys: list[Any], rows: Iterable[Iterable[Any]]) -> RawTable:
    cells = ([plain_cell(value) for value in row] for row in rows)
    filled = [RawRow(number, row) for number, row in enumerate(cells, 1) if row.count(None) < len(row)]
    return RawTable(name, place, [tidy(str(key)) for key in keys], filled)
