"""The examples' reader gives the same numbers however a spreadsheet saved them, or names the cause."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("pandas")
READER = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "quote_files.py"))

PLAIN = "Texp,Strike,Bid\n0.25,4100.5,0.215\n1.5,3900,\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")


def read(tmp_path, content):
    path = tmp_path / "quotes.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return READER["read_quotes"](path, T=["T", "Texp"], strike="strike", bid="bid")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        SEMICOLONS,
        SEMICOLONS.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        ("Cotações;;\n;;\n" + SEMICOLONS + ";;\n").encode("cp1252"),
        "sep=;\r\n" + SEMICOLONS.replace("\n", "\r\n"),
        ' texp , note , STRIKE , bid\n0.25,"a, b","4,100.5",21.5%\n1.5,,"3,900",#N/A\n',
        "Texp;Strike;Bid\n0,25;4.100,5;21,5 %\n1,5;3\u00a0900\n",
    ],
)
def test_every_spelling_gives_the_same_numbers(tmp_path, content):
    table = read(tmp_path, content)
    assert list(table) == ["T", "strike", "bid"]
    assert_allclose(table, [[0.25, 4100.5, 0.215], [1.5, 3900, np.nan]], rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Texp,Strike\n1,2\n", "no header line .* bid"),
        (PLAIN.replace("1.5", "2024-03-19"), "line 3: T is '2024-03-19'.*years"),
        (PLAIN.replace(".", ","), "line 2: 6 cells under 3 headings"),
        ("Texp;Strike;Bid\n1;4,100;2\n", "line 2: strike is '4,100'.*thousands"),
        ("T,Texp,Strike,Bid\n1,1,1,1\n", "2 columns for T"),
        ("Texp,Strike,Bid\n", "no rows"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_is_uncertain_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(READER["QuoteFileError"], match=message):
        read(tmp_path, content)
