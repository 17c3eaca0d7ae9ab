"""The reader gives the clean file's values, or names the cause; it changes nothing in silence."""

import csv
import datetime
import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from alphastable._cli.files import FileError, Options, read_series, source
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

DAYS = [datetime.date(2024, 1, 29) + datetime.timedelta(days) for days in range(6)]
PRICES = [987.5, 1001.25, 1234.5, 999.0, 1100.75, 1090.5]
RETURNS = np.diff(np.log(PRICES))


def table(row="{0},{1}", header="date,close\n", order=range(6)):
    return header + "".join(row.format(DAYS[i], PRICES[i]) + "\n" for i in order)


def european(text):
    return text.translate(str.maketrans(".,", ",."))


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


CLEAN = table()
SAME_WITHOUT_A_WORD = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank ends": "\n" + CLEAN + "\n,\n \n",
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": table("{0}  {1:9}", "date        adj close\n"),
    "savetxt header": table("{0} {1:.18e}", "# date close\n"),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "stray spaces": table(' "{0}" , "{1}" ', " date , close \n"),
    "trailing separator": table("{0},{1},"),
    "no header": table(header=""),
    "numeric name": table(header="date,7203\n"),
    "decimal comma": european(table("{0};{1}", "date;close\n")),
    "decimal comma, spaces": european(table("{0} {1}", "date close\n")),
    "decimal comma, one column": european(table("{1}", "close\n")),
    "decimal comma, quoted": table('{0},"{1}"').replace(".", ","),
    "thousands": table('{0},"{1:,}"'),
    "thousands, one column": table("{1:,}", "close\n"),
    "thousands by point": european(table("{0};{1:,}", "date;close\n")),
    "thousands by space": table("{0};{1:_}", "date;close\n").replace("_", "\u202f"),
    "thousands by apostrophe": table("{0},{1:_}").replace("_", "'"),
    "dollars": table('{0},"${1:,.2f}"'),
    "euros": european(table("{0};{1:,.2f} €", "date;close\n")),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": xlsx(prices=[("date", "close"), *zip(DAYS, PRICES, strict=True)]),
    "npy": npy(np.array(PRICES, dtype=">f4")),
    "gzipped npy": gzip.compress(npy(PRICES)),
}


@pytest.mark.parametrize("name", SAME_WITHOUT_A_WORD)
def test_forms_of_the_same_table(read, name):
    series = read(SAME_WITHOUT_A_WORD[name])
    assert_array_equal(series.columns, [PRICES])
    assert series.notes == []


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Daily prices, 2024\n\n" + CLEAN, "skipped row 1 above"),
        ("Rows:,6\nExported:,2024-03-01\n\n" + CLEAN, "skipped rows 1, 2 above"),
        (",Market\n" + CLEAN, "skipped row 1 above"),
        (table(header="date,close\n(day),(USD)\n"), "skipped row 2 above"),
        (table("{1}", "Prices of the week\nclose\n"), "skipped row 1 above"),
        (table("{1}", "close\nUSD\n"), "skipped row 2 above"),
        (CLEAN + "Total,6413.5\n", "skipped the total in row 8"),
        (CLEAN + "Source: the exchange\n", "skipped row 8 below"),
        (CLEAN + "Mean,1068.9\n", "skipped row 8 below"),
        (CLEAN.replace("2024-02-01", "Subtotal,9\n2024-02-01"), "the total in row 5"),
        (CLEAN.replace("2024-02-01", "# 2024-02-01,9\n2024-02-01"), "the comment in row 5"),
        (CLEAN.replace("2024-01-29", "opening"), "no date in column 'date' in row 2"),
        ('"close"\n' + "".join(f'"{i}" {p}\n' for i, p in enumerate(PRICES, 1)), "row numbers"),
        (table(order=range(3)) + table(order=range(3, 6)), "header repeated in row 5"),
        (CLEAN.replace("2024-02-01", "\n2024-02-01"), "skipped empty row 5"),
        (table("{0},{1},ACME", "date,close,ticker\n"), "'ticker' (text)"),
        (table("{0},{1},", "date,close,volume\n"), "'volume' (empty)"),
        (table("{0:%Y%m%d},{1}"), "'date' (dates)"),
        (",close\n" + "".join(f"{i},{p}\n" for i, p in enumerate(PRICES)), "row numbers"),
        (table("{0};{1} €", "date;close\n").encode("cp1252"), "code page 1252"),
        (xlsx(cover=[["Read me"]], data=[["close"], *zip(PRICES)]), "read sheet 'data'"),
    ],
)
def test_what_is_passed_over_is_said(read, content, note):
    series = read(content)
    assert series.names == ["close"]
    assert_array_equal(series.columns, [PRICES])
    assert note in "\n".join(series.notes)


def test_a_name_with_a_number_under_a_title(read):
    series = read("Indices\n" + table(header="date,S&P 500\n"))
    assert series.names == ["S&P 500"]
    assert_array_equal(series.columns, [PRICES])


def test_a_total_without_a_label(read):
    series = read("x\n" + "".join(f"{i}\n" for i in [*range(1, 13), 78]))
    assert_array_equal(series.columns, [range(1, 13)])
    assert series.notes == ["skipped row 14, which is the sum of the rows above it"]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("(1,234.5)", -1234.5),
        ("-$3.5", -3.5),
        ("$-3.5", -3.5),
        ("($3.5)", -3.5),
        ("3.5-", -3.5),
        ("\N{MINUS SIGN}3.5", -3.5),
        ("+.5", 0.5),
        ("12,34,567.5", 1234567.5),
        ("\uff11\uff12\uff0e\uff15", 12.5),
        ("USD 7.25", 7.25),
    ],
)
def test_spellings_of_a_number(read, cell, value):
    assert_array_equal(read(f'x\n1.5\n"{cell}"\n2.5\n').columns, [[1.5, value, 2.5]])


def test_percent_is_a_hundredth_exactly(read):
    series = read("x\n1.1%\n0\n-0.7 %\n")
    assert_array_equal(series.columns, [[0.011, 0, -0.007]])
    assert "percent" in series.notes[0]


@pytest.mark.parametrize("cell", ['""', "NA", "n/a", "NaN", "null", "#N/A", "#DIV/0!", "-", "."])
@pytest.mark.parametrize("row", ["{}", "2024-01-01,{}"])
def test_missing_values_are_counted(read, row, cell):
    header = "date,x\n" if "," in row else "x\n"
    series = read(header + "\n".join(map(row.format, ["1.5", cell, "2.5"])))
    assert_array_equal(series.columns, [[1.5, np.nan, 2.5]])
    assert series.notes == ["column 'x': left out 1 missing value (row 3)"]


@pytest.mark.parametrize("row", ["{}", "2024-01-01,{}"])
@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize("cell", ["about 3", "3x", "1_0", "1 2", "10²", "1e", "1$2", "1.2.3.4"])
def test_a_bad_cell_is_named_wherever_it_stands(read, row, place, cell):
    cells = ["1.5", "2.5", "3.5"]
    cells.insert(place, cell)
    header = "date,x\n" if "," in row else "x\n"
    with pytest.raises(FileError, match=f"^row {place + 2}: .* in column 'x' is not a number"):
        read(header + "\n".join(map(row.format, cells)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,close\n", "no numbers"),
        ("1.5,2.5,3.5\n", "row 1: this is the only row"),
        ("x\n1\ninf\n", "row 3: .* infinite"),
        ("x\n1\n1e999\n", "row 3: .* infinite"),
        ("x\n1.5\n2.5\n3,5\n", "row 4: '3,5' .* with a decimal point"),
        ("x\n$1\n€2\n", "row 3: .* not in the unit"),
        ("x\n1%\n2\n", "row 3: .* not in the unit"),
        (table("{0},{1:,}"), "row 3: 3 cells, but the header in row 1 has 2"),
        (CLEAN + "2024-02-04", "row 8: 1 cell"),
        ('x,y\n1,2\n"3,4\n5,6\n', "row 3: a quote is unmatched"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        ('{"x": [1, 2, 3', "JSON is damaged"),
        ("<html><table>", "HTML"),
        (CLEAN.encode("utf-16")[:-1], "damaged UTF-16"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip file is damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as plain .xlsx"),
        (xlsx(a=[[1]])[:200], "workbook is damaged"),
        (npy(np.array([{}], dtype=object)), "never unpickled"),
        (npy([1j]), "real numbers"),
        (npy(np.ones((2, 2, 2))), "1-D or 2-D"),
        (npy(PRICES)[:-1], "damaged"),
        (npy(PRICES)[:20], "damaged"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "by_point", "by_comma"),
    [
        ("x\n987\n1.234\n", [[987, 1.234]], [[987, 1234]]),
        ('x\n"1,234"\n"5,678"\n', [[1234, 5678]], [[1.234, 5.678]]),
        ("12,5\n13,25\n", [[12, 13], [5, 25]], [[12.5, 13.25]]),
        ("A title\n\n12,5\n13,25\n", [[12, 13], [5, 25]], [[12.5, 13.25]]),
    ],
)
def test_the_decimal_option_settles_what_the_file_leaves_open(read, content, by_point, by_comma):
    with pytest.raises(FileError, match=r"row \d: .*--decimal"):
        read(content)
    assert_array_equal(read(content, decimal="point").columns, by_point)
    assert_array_equal(read(content, decimal="comma").columns, by_comma)


def test_other_columns_show_the_decimal_mark(read):
    assert_array_equal(read("x;y\n1.234;0,5\n987;2\n", "x").columns, [[1234, 987]])
    assert_array_equal(read("x;y\n1,234;0.5\n987;2\n", "x").columns, [[1234, 987]])


def test_three_decimals_throughout_are_decimals(read):
    assert read("x\n9.172\n19.350\n").notes == []
    series = read("x;y\n9.172;1\n19.350;2\n", "x")
    assert_array_equal(series.columns, [[9.172, 19.35]])
    assert "--decimal comma" in series.notes[0]


def test_a_workbooks_numbers_are_never_ambiguous(read):
    content = xlsx(a=[["x"], [987], [1.234], ["0,5"]])
    assert_array_equal(read(content).columns, [[987, 1.234, 0.5]])


def test_choosing_columns(read):
    content = "Open,Adj  Close,x,X,v,v\n1,2,3,4,5,6\n"
    assert read(content, "adj close", "OPEN").names == ["Adj Close", "Open"]
    assert_array_equal(read(content, "X", "6").columns, [[4], [6]])
    with pytest.raises(FileError, match="names columns 5, 6"):
        read(content, "v")
    with pytest.raises(FileError, match="no column 'low'; the columns are 'Open'"):
        read(content, "low")
    assert_array_equal(read(npy(np.asfortranarray([[1, 2], [3, 4]])), "2").columns, [[2, 4]])


def test_the_wanted_name_shows_the_code_page(read):
    assert read("Цена\n1.5\n2.5\n".encode("cp1251"), "цена").names == ["Цена"]


@pytest.mark.parametrize(
    "form",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y"],
        *["%d %b %Y", "%d-%b-%y", '"%B %d, %Y"', "%Y-%m-%dT09:30:00Z", "%m/%d/%Y 4:00 PM", "%j"],
    ],
)
def test_prices_are_put_in_time_order(read, form):
    for order, note in [
        (range(6), None),
        (range(5, -1, -1), "newest first"),
        ([3, 0, 5, 1, 4, 2], "out of sequence"),
    ]:
        series = read(table(f"{{0:{form}}},{{1}}", order=order), "close", returns="log")
        assert_array_equal(series.columns, [RETURNS])
        assert [note in text for text in series.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    "content",
    [
        "date,x\n1/2/70,4\n1/2/69,2\n1/2/68,1\n",
        "date,x\n1/2/01,4\n1/2/00,2\n1/2/99,1\n",
        "year,x\n2003,4\n2002,2\n2001,1\n",
        "date,time,x\n2024-01-02,1:00 pm,4\n2024-01-02,12:00 pm,2\n2024-01-02,11:00 am,1\n",
        "date,x\n2024-10-27 02:15+01:00,4\n2024-10-27 02:45+02:00,2\n2024-10-27 02:15+02:00,1\n",
    ],
)
def test_newest_first_across_centuries_and_clocks(read, content):
    assert_array_equal(read(content, returns="simple").columns, [[1, 1]])


def test_dates_whose_reading_decides_the_order(read):
    content = "date,x\n01/03/2024,1\n02/02/2024,2\n03/01/2024,4\n"
    with pytest.raises(FileError, match=r"row 2: .*'01/03/2024'.*--date-order"):
        read(content, returns="simple")
    assert_array_equal(read(content, returns="simple", date_order="mdy").columns, [[1, 1]])
    assert_array_equal(read(content, returns="simple", date_order="dmy").columns, [[-0.5, -0.5]])


def test_no_return_spans_a_missing_price(read):
    series = read(CLEAN.replace("1234.5", ""), returns="log")
    assert_array_equal(series.columns[0], np.where([0, 1, 1, 0, 0], np.nan, RETURNS))
    assert "(row 4), and the returns on either side" in series.notes[0]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.replace("2024-02-03", "2024-06-03"), "across 1 gap"),
        (CLEAN.replace("2024-02-03", "2024-02-02"), "within one date, at row 7"),
        (CLEAN.replace("2024-01-31", ""), "no date in column 'date' in row 4"),
        (table("semaine {0:%j},{1}"), "taken as oldest first"),
    ],
)
def test_doubts_about_dates_are_said(read, content, note):
    series = read(content, returns="log")
    assert_array_equal(series.columns, [RETURNS])
    assert note in series.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("999.0", "0"), "row 5: the price 0 in column 'close'"),
        (table(order=range(5, -1, -1)).replace("999.0", "-1"), "row 4: the price -1"),
        (table(order=[0, 1, 2, 0, 1, 2]), "row 5: .* repeats the date of row 2"),
    ],
)
def test_prices_without_returns(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content, returns="log")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert_array_equal(read_series("-", Options()).columns, [PRICES])


def test_the_limits_hold_for_packed_files_too(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**14)
    monkeypatch.setattr(source, "MAX_CELLS", 100)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**15)
    large = b"1\n" * 2**14
    for content in [large, gzip.compress(large), packed.getvalue(), "1,2,3\n" * 50]:
        with pytest.raises(FileError, match="limit"):
            read(content)


def test_a_workbook_without_the_extra(read, monkeypatch):
    content = xlsx(a=[[1], [2.5]])
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert_array_equal(read(content).columns, [[1, 2.5]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(FileError, match="pip install python-calamine"):
        read(content)


def test_real_files_are_read_as_they_are(shared_data):
    for path in sorted(shared_data.glob("*.csv")):
        with path.open() as file:
            header, *rows = csv.reader(file)
        expected = dict(zip(header, np.transpose(rows), strict=True))
        series = read_series(str(path), Options())
        assert series.names == [name for name in expected if name not in ("date", "t")]
        assert_array_equal(series.columns, [expected[name].astype(float) for name in series.names])
        assert series.notes == ["not fitted: 't' (row numbers)"] * ("t" in expected)
        if "close" in path.name:
            returns = read_series(str(path), Options(returns="simple"))
            prices = np.array(series.columns)
            assert_allclose(returns.columns, prices[:, 1:] / prices[:, :-1] - 1, atol=1e-15)
            assert returns.notes == []


PIECES = [*'0123456789,,;;.\t \n\n\n"-%$x\r\0', "NA", "date", "2024-01-02", "1/2/24", "Total"]


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), st.sampled_from([None, "log"]))
def test_any_text_gives_series_or_a_one_line_refusal(read, text, returns):
    try:
        series = read(text, returns=returns)
    except FileError as error:
        lines = str(error).splitlines()
    else:
        assert len({len(column) for column in series.columns}) == 1
        return
    assert len(lines) == 1
