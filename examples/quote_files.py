"""Read a table of market quotes, as a program or a spreadsheet saved it. The examples share this reader.

It finds the encoding, the separator, the header under any title rows, and the decimal mark. What it cannot read
for certain raises a `QuoteFileError` that names the line, the value and the cure.
"""

import codecs
import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

SEPARATORS = ",;\t|"
MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "#n/a"}
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A number for each decimal mark, with or without groups of thousands.
NUMBERS = {
    ".": r"[-+]?(?:[1-9]\d{0,2}(?:[,' ]\d{3})+|\d*)(?:\.\d*)?(?:[eE][-+]?\d+)?",
    ",": r"[-+]?(?:[1-9]\d{0,2}(?:[.' ]\d{3})+|\d*)(?:,\d*)?(?:[eE][-+]?\d+)?",
}


class QuoteFileError(ValueError):
    """The file cannot be read for certain."""


def _text(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise QuoteFileError(f"{path} is a workbook; save the sheet as CSV")
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8-sig")
    # Headers and numbers are ASCII, so a legacy code page only garbles text that is not used.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise QuoteFileError(f"{path} is not text, or is UTF-16 with no byte-order mark; save it as UTF-8")
    return text.rstrip("\x1a")


def _key(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.lower())


def _rows(text: str, separator: str) -> dict[int, list[str]]:
    """The rows that are not empty, by line number."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = {}
    for row in reader:
        if any(cell.strip() for cell in row):
            rows[reader.line_num] = row
    return rows


def _cells(path: Path, columns: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """The wanted columns as text, indexed by line number."""
    text = _text(path)
    for separator in SEPARATORS:
        rows = _rows(text, separator)
        for line, header in rows.items():
            keys = [_key(cell) for cell in header]
            places = {
                name: [i for i, key in enumerate(keys) if key in map(_key, spellings)]
                for name, spellings in columns.items()
            }
            if all(places.values()):
                body = {number: row for number, row in rows.items() if number > line and row != header}
                return _picked(path, body, header, places)
    wanted = ", ".join(" or ".join(spellings) for spellings in columns.values())
    raise QuoteFileError(f"{path} has no header line with the columns {wanted}")


def _picked(
    path: Path, rows: dict[int, list[str]], header: list[str], places: dict[str, list[int]]
) -> pd.DataFrame:
    for name, found in places.items():
        if len(found) > 1:
            raise QuoteFileError(f"{path} has {len(found)} columns for {name}; keep one")
    if not rows:
        raise QuoteFileError(f"{path} has no rows under its header")
    for line, row in rows.items():
        if any(cell.strip() for cell in row[len(header) :]):
            raise QuoteFileError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} headings; if the decimal mark is "
                "a comma, separate the cells with semicolons"
            )
    padded = [row + [""] * len(header) for row in rows.values()]
    return pd.DataFrame({name: [row[found[0]] for row in padded] for name, found in places.items()}, list(rows))


def _decimal_mark(path: Path, cells: pd.Series[str]) -> str:
    """The mark under which every cell is a number. The cells are indexed by line and column."""
    fits = {mark: cells.str.fullmatch(pattern) & cells.str.contains(r"\d") for mark, pattern in NUMBERS.items()}
    mark = max(fits, key=lambda mark: fits[mark].sum())
    for (line, name), cell in cells[~fits[mark]].items():
        raise QuoteFileError(
            f"{path}, line {line}: {name} is {cell!r}, which is not a number with the file's decimal mark "
            f"{mark!r}; give plain numbers, with times in years, and remove any notes under the table"
        )
    if all(fit.all() for fit in fits.values()):
        for (line, name), cell in cells[cells.str.contains("[.,]")].items():
            raise QuoteFileError(
                f"{path}, line {line}: {name} is {cell!r}, and nothing in the file tells whether that mark "
                "is for decimals or for thousands; save it with more decimals"
            )
    return mark


def read_quotes(path: str | Path, **columns: str | Sequence[str]) -> pd.DataFrame:
    """Read columns of numbers from a CSV file.

    Parameters
    ----------
    path : str or Path
        The file.
    **columns : str or sequence of str
        For each column of the result, its heading in the file, or the headings that it may have. Case, spaces
        and punctuation do not count.

    Returns
    -------
    DataFrame
        Floats, with NaN for an empty cell. A row with no number is left out. A cell such as 21.5% becomes 0.215.

    Raises
    ------
    QuoteFileError
        If a column is missing or a cell is not a number.
    """
    path = Path(path)
    spellings = {name: [given] if isinstance(given, str) else given for name, given in columns.items()}
    table = _cells(path, spellings)
    cells = table.stack().str.replace(r"\s", " ", regex=True).str.replace("−", "-").str.strip()
    cells = cells[~cells.str.lower().isin(MISSING)]
    percent = cells.str.endswith("%")
    cells = cells.str.removesuffix("%").str.strip()
    mark = _decimal_mark(path, cells)
    plain = cells.str.replace(rf"[^-+\deE{mark}]", "", regex=True).str.replace(mark, ".", regex=False)
    numbers = plain.astype(float) / percent.map({True: 100.0, False: 1.0})
    return numbers.unstack().sort_index().reindex(columns=table.columns).reset_index(drop=True)
