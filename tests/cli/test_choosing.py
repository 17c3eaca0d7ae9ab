"""Which sheet and which columns are fitted, where the user names none."""

import datetime
import json
import sys

import numpy as np
import pytest
from alphastable import Stable
from alphastable._cli import main
from alphastable._cli.files import FileError
from numpy.testing import assert_array_equal
from test_files import xlsx

Y = np.round(Stable(1.5, loc=90).rvs(40, rng=0), 2)
DAYS = [datetime.date(2024, 1, 1) + datetime.timedelta(days) for days in range(40)]


def csv(**columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def prices(shift=0):
    return [
        ("Back to Contents", "Spot prices"),
        ("Sourcekey", "RWTC"),
        ("Date", "Price"),
        *zip(DAYS, Y + shift, strict=True),
    ]


def contents(count, label="Data {}", lead=()):
    return [
        (*lead, "Workbook Contents"),
        (),
        (*lead, "Worksheet Name", "Description", "# Of Series", "Frequency", "Latest Data for"),
        *((*lead, label.format(i + 1), "Spot", 1 + i % 3, "Daily", DAYS[-1]) for i in range(count)),
        (),
        (*lead, "Release Date:", DAYS[-1]),
        (*lead, "Source:", "The agency"),
    ]


@pytest.mark.parametrize("columns", [(), ("price",), ("2",)])
@pytest.mark.parametrize(
    ("first", "count"),
    [
        (contents(1), 1),
        (contents(3, lead=[None]), 3),
        (contents(12, lead=[None]), 12),
        (contents(4, "Table {}"), 4),
        ([("No.", "Sheet"), *((i, f"Data {i}") for i in range(1, 13))], 12),
        ([("Version", 3), ("Rows", 40)], 1),
        ([("Sheet", "Updated"), *(("prices", day) for day in DAYS)], 1),
    ],
)
def test_a_table_of_contents_is_passed_over(read, first, count, columns):
    book = xlsx(Contents=first, **{f"Data {i + 1}": prices(i) for i in range(count)})
    series = read(book, *columns)
    assert_array_equal(series.columns, [Y])
    assert series.notes[0].startswith("read sheet 'Data 1', and not sheet 'Contents'")


@pytest.mark.parametrize(
    "first",
    [
        list(zip(DAYS, Y, strict=True)),
        [(f"firm {i}", y) for i, y in enumerate(Y)],
        [("more", y) for y in Y],
    ],
)
def test_data_on_the_first_sheet_are_read_though_another_is_longer(read, first):
    book = xlsx(first=[("key", "y"), *first], more=[("y",), *zip(np.tile(Y, 4))])
    assert_array_equal(read(book).columns, [Y])


@pytest.mark.parametrize("calamine", [True, False])
def test_a_sheet_by_name_or_position(read, monkeypatch, calamine):
    if not calamine:
        monkeypatch.setitem(sys.modules, "python_calamine", None)
    book = xlsx(Blank=[], Oil=prices(), Gas=prices(1), **{"2": prices(2)})
    for sheet, shift in {"Gas": 1, " gas": 1, "3": 1, "2": 2, "Oil": 0}.items():
        assert_array_equal(np.round(read(book, sheet=sheet).columns, 2), [np.round(Y + shift, 2)])
    with pytest.raises(FileError, match="no sheet 'Coal'; the visible sheets are 'Blank', 'Oil'"):
        read(book, sheet="Coal")
    with pytest.raises(FileError, match="sheet 'Blank' is empty"):
        read(book, sheet="1")
    with pytest.raises(FileError, match="--sheet needs a workbook"):
        read(csv(y=Y), sheet="1")


@pytest.mark.parametrize("more", [[], ["--formula", "Price ~ 1"]])
def test_the_option_for_a_sheet(tmp_path, capsys, more):
    (path := tmp_path / "book.xlsx").write_bytes(xlsx(Oil=prices(), Gas=prices()[:-5]))
    assert main(["fit", str(path), "--sheet", "gas", "--json", *more]) == 0
    assert [entry["nobs"] for entry in json.loads(capsys.readouterr().out)] == [35]


@pytest.mark.parametrize("name", ["t", "i", "day", "trial"])
@pytest.mark.parametrize(
    "counter",
    [range(1, 41), range(40), range(40, 0, -1), np.arange(40) / 10, np.arange(40) % 20 + 1],
)
def test_a_counter_is_passed_over_unless_it_is_asked_for(read, name, counter):
    for columns in ({name: counter, "y": Y}, {"date": DAYS, "y": Y, name: counter}):
        series = read(csv(**columns))
        assert series.names == ["y"]
        assert f"not fitted: '{name}' (" in series.notes[0]
        assert_array_equal(read(csv(**columns), name).columns, [counter])


def test_sorted_counts_are_no_counter(read):
    counts = [*range(1, 30), 29, 30, 30, 33, 37, 41, 50, 72, 90, 200, 900]
    assert read(csv(counts=counts, y=Y)).names == ["counts", "y"]


@pytest.mark.parametrize("row", [0, 1, 17, 39])
@pytest.mark.parametrize("text", ["ERR", "timed out", "4xx"])
def test_codes_with_text_among_them_are_passed_over(read, row, text):
    status = [text if i == row else (200, 404, 500)[i % 3] for i in range(40)]
    for content in (csv(y=Y, status=status), csv(status=status, date=DAYS, y=Y)):
        series = read(content)
        assert_array_equal(series.columns, [Y])
        assert series.notes == [f"not fitted: 'status' (text: '{text}' in row {row + 2})"]
        with pytest.raises(FileError, match=f"^row {row + 2}: '{text}' in column 'status'"):
            read(content, "status")


@pytest.mark.parametrize(
    "columns",
    [
        {"y": [*Y[:7], "9O.5", *Y[8:]], "other": Y},
        {"t": range(40), "y": [*Y[:7].astype(int), "9O.5", *Y[8:].astype(int)]},
    ],
)
def test_a_slip_in_the_data_is_still_refused(read, columns):
    with pytest.raises(FileError, match=r"^row 9: '9O.5' in column 'y' is not a number"):
        read(csv(**columns))
