"""Reading the tables that stand one under another on a sheet of results."""


def table_on(sheet, title):
    """The cells of the table with this title: its header, its rows and its total."""
    rows = list(sheet.iter_rows())
    start = next(k for k, row in enumerate(rows) if row[0].value == title and row[0].font.size == 13)
    top = next(k for k in range(start + 1, len(rows)) if rows[k][0].font.bold)
    width = sum(cell.value is not None for cell in rows[top])
    end = next((k for k in range(top, len(rows)) if all(cell.value is None for cell in rows[k])), len(rows))
    return [row[:width] for row in rows[top:end]]


def values_on(sheet, title):
    return [[cell.value for cell in row] for row in table_on(sheet, title)]
