"""Prices in the layouts that sites and tools save them in."""

import bz2
import io
import json
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from alphastable import Stable
from alphastable._cli.files import FileError, cells, numbers
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

DAYS = pd.bdate_range("2007-11-20", periods=60)
A, B = np.round([40, 95] * np.exp(Stable(1.8, scale=0.01).rvs((60, 2), rng=0).cumsum(0)), 2).T
FRAME = pd.DataFrame({"date": DAYS, "close": A})
SECONDS = DAYS.as_unit("s").astype("int64").to_numpy()


def returns(*prices):
    return np.diff(np.log(prices))


def lines(header, *columns, step=1):
    rows = [",".join(map(str, cells)) for cells in zip(*columns, strict=True)]
    return "\n".join([*header.splitlines(), *rows[::step]]) + "\n"


def named(months, form):
    return [form.format(d.day, months.split()[d.month - 1], d.year) for d in DAYS]


def saved(write, **options):
    write(stream := io.BytesIO(), **options)
    return stream.getvalue()


def zipped(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("prices"), xlwt.easyxf(num_format_str="D-MMM-YY")
    for row, (day, price) in enumerate(zip(DAYS[::-1], A[::-1], strict=True)):
        sheet.write(row, 0, day.to_pydatetime(), style)
        sheet.write(row, 1, price)
    return saved(book.save)


MONTHS = pd.date_range("1998-03-01", periods=60, freq="MS")
MINUTES = pd.date_range("2024-01-02 22:40", periods=60, freq="3min")
TIMES = {
    "seconds": ["ts", SECONDS],
    "milliseconds": ["open_time", SECONDS * 1000],
    "nanoseconds": ["k", SECONDS * 10**9],
    "seconds before 1970": ["k", SECONDS - 1_500_000_000],
    "uneven ticks": ["k", 1.7e9 + np.cumsum(np.arange(60) % 7 + 0.25)],
    "serial days": ["k", SECONDS // 86_400 + 25_569],
    "serial hours": ["k", np.round(45_000 + np.arange(60) / 24, 5)],
    "years": ["Jahr", range(1960, 2020)],
    "fractions of years": ["k", np.round(1991 + np.arange(60) / 260, 5)],
    "year.month": ["k", MONTHS.strftime("%Y.%m")],
    "year and week": ["k", pd.date_range("2020-03-01", periods=60, freq="W").strftime("%G%V")],
    **{
        form: ["k", days.strftime(form)]
        for days, forms in [
            (DAYS, ["%Y%m%d", "%y%m%d", "%d%m%Y", "%m%d%Y", "%Y. %m. %d.", "%Y년 %m월 %d일"]),
            (DAYS, ["%d%b%Y:00:00:00", "%a %b %d 16:00:00 %Y", "%Y-%m-%d 16:00:00 EST"]),
            (DAYS, ["%a %b %d %Y 00:00:00 GMT-0500 (Eastern Standard Time)", "%Y/%m/%d(月)"]),
            (MONTHS, ["%Y%m", "%Y年%m月", "%Y M%m", "%Y %b", "%b-%y", "%Y:%m"]),
            (MINUTES, ["%Y%m%d%H%M", "%Y%m%d %H%M%S", "%Y%m%dT%H%M%SZ", "%H:%M:%S"]),
            (MINUTES, ["%d.%m.%Y %H:%M:%S.000 GMT+0100", "%m/%d/%Y %I:%M %p"]),
        ]
        for form in forms
    },
    ".NET ticks": ["k", (SECONDS + 62_135_596_800) * 10**7],
    "serial days after a ticker": ["ticker,k", ["X"] * 60, SECONDS // 86_400 + 25_569],
    "Taiwan's calendar": ["k", [f"{day.year - 1911}/{day:%m/%d}" for day in DAYS]],
    **{f"no year, {form}": ["k", DAYS.strftime(form)] for form in ("%b %d", "%m/%d", "%d-%b")},
    "ISO weeks": ["k", pd.date_range("2020-03-01", periods=60, freq="W").strftime("%G-W%V")],
    "weekly periods": ["k", pd.period_range("2020-03-01", periods=60, freq="W")],
    "German": ["k", named("Jan. Feb. Mär. . . . . . . . Nov. Dez.", "{}. {} {}")],
    "Spanish": ["k", named("enero febrero . . . . . . . . noviembre diciembre", "{} de {} de {}")],
    "French": ["k", named("janv. févr. . . . . . . . . nov. déc.", "mar. {} {} {}")],
    "Russian": ["k", named("января февраля . . . . . . . . ноября декабря", "{} {} {}")],
    "Finnish": ["k", named("tammi helmi . . . . . . . . marras joulu", "{}. {}kuuta {}")],
    "three columns": ["day,month,year", DAYS.day, DAYS.month, DAYS.year],
    "three unknown columns": ["i,j,k", DAYS.month, DAYS.day, DAYS.year],
    "month by name": ["Year,Month", MONTHS.year, MONTHS.strftime("%B")],
    "month by code": ["Year,Period", MONTHS.year, MONTHS.strftime("M%m")],
    "day of the year": ["year,doy", DAYS.year, DAYS.day_of_year],
    "quarters": ["year,quarter", np.arange(60) // 4 + 1990, np.arange(60) % 4 + 1],
    "five columns": ["YY,MM,DD,hh,mn", MINUTES.strftime("%Y,%m,%d,%H,%M")],
    "date and clock": ["<DATE>,<TIME>", MINUTES.strftime("%Y%m%d,%H%M%S")],
    "two stamps": ["open_time,close_time", SECONDS * 1000, SECONDS * 1000 + 86_399_999],
    "a constant date first": ["as of,k", ["2024-01-01"] * 60, DAYS.date],
    "row names with gaps": ['"",date', 14_000 + np.arange(60) * 8 // 7, DAYS.date],
    "an index saved twice": [",Unnamed: 0,date", range(60), np.arange(60) * 7 % 61, DAYS.date],
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", TIMES)
def test_time_is_known_by_its_values(read, name, step):
    header, *columns = TIMES[name]
    content = lines(f"{header},close", *columns, A, step=step)
    assert_array_equal(read(content, returns="log").columns, returns(A))
    assert_array_equal(read(content, "close", returns="log").columns, returns(A))
    assert read(content).names == ["close"]


@pytest.mark.parametrize("name", ["seconds", "serial days", "%Y%m", "three columns"])
def test_time_without_a_header(read, name):
    content = lines("", *TIMES[name][1:], A, step=-1)
    assert_array_equal(read(content, returns="log").columns, returns(A))


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(0).integers(10**7, 4 * 10**7, 60) * 100,
        np.random.default_rng(0).integers(1990, 2020, 60),
        np.random.default_rng(0).integers(199_001, 202_412, 60),
        np.sort(np.random.default_rng(0).integers(1, 900, 60)),
    ],
    ids=["volumes", "like years", "like months", "sorted"],
)
def test_measurements_are_not_taken_for_times(read, values):
    assert_array_equal(read(lines("x,y", values, A)).columns, [values, A])


def test_an_order_that_nothing_shows_is_asked_for(read):
    for content in [
        lines("date,close", [f"tag {i * 7 % 13}" for i in range(60)], A, step=-1),
        lines(",close", range(60), A, step=-1),
    ]:
        with pytest.raises(FileError, match="--rows newest-first"):
            read(content, returns="log")
        assert_array_equal(read(content, returns="log", rows="newest-first").columns, returns(A))


def test_the_period_is_that_of_the_values(read):
    content = lines("ts,a,b", SECONDS, A, ["", *B[1:]], step=-1)
    assert [origin[2:] for origin in read(content, returns="log").origins] == [
        ("2007-11-20", "2008-02-11"),
        ("2007-11-21", "2008-02-11"),
    ]


LONG = pd.DataFrame({"date": DAYS, "AXP": A, "MRK": B}).melt("date", var_name="who")


@pytest.mark.parametrize(
    ("table", "by"),
    [
        (LONG, "who"),
        (LONG.sort_values("date", kind="stable"), "who"),
        (LONG.sort_values("date", kind="stable", ascending=False), "who"),
        (LONG.drop(columns="date"), "who"),
        (LONG.assign(who=np.repeat([59176, 22752], 60)).sort_values("date", kind="stable"), "who"),
        (LONG.assign(date=np.repeat([0, 1], 60) + np.tile(SECONDS, 2)), "who"),
        (LONG.drop(columns="date").rename(columns={"who": "Symbol"}), "symbol"),
    ],
)
def test_returns_are_never_taken_across_series(read, table, by):
    content = table.to_csv(index=False)
    with pytest.raises(FileError, match=f"(?i)--by '{by}'"):
        read(content, returns="log")
    assert_array_equal(read(content, returns="log", by=by).columns, returns(A, B))


def test_series_that_nothing_names(read):
    content = LONG.sort_values("date", kind="stable").drop(columns="who").to_csv(index=False)
    with pytest.raises(FileError, match="each date has 2 rows"):
        read(content, returns="log")
    assert len(read(content, returns="log", by="none").columns[0]) == 119


def test_labels_that_name_no_series(read):
    sides = np.random.default_rng(0).choice(["buy", "sell"], 60)
    content = lines(
        "date,side,weekday,ticker,close", DAYS[::6].repeat(6), sides, DAYS.day_name(), ["X"] * 60, A
    )
    assert_array_equal(read(content, returns="log").columns, returns(A))


def test_groups_and_columns_name_the_series(read):
    content = LONG.assign(twice=2 * LONG["value"]).to_csv(index=False)
    assert read(content, by="who").names == ["AXP value", "AXP twice", "MRK value", "MRK twice"]
    assert read(content, "twice", by="who").names == ["AXP", "MRK"]
    assert "--by 'who'" in read(content).notes[-1]


def test_a_joint_fit_lines_groups_up_by_date(read):
    series = read(LONG.drop(index=70).to_csv(index=False), returns="log", by="who", joint=True)
    assert_array_equal(series.columns, returns(A, np.where(np.arange(60) == 10, np.nan, B)))


def test_series_side_by_side_have_their_own_dates(read):
    later = [*DAYS.date[49::-1], *[""] * 10], [*B[49::-1], *[""] * 10]
    content = lines("Date,AXP,,Date,MRK", DAYS.date, A, [""] * 60, *later)
    first, second = read(content, returns="log").columns
    assert_array_equal([first], returns(A))
    assert_array_equal([second], returns(B[:50]))


def test_columns_that_are_no_prices_are_skipped(read):
    change = [f"{x:.2f}%" for x in 100 * np.diff(np.log(A), prepend=0)]
    dividends = np.where(np.arange(60) == 9, 0.2, 0)
    content = lines("date,close,change,dividends,factor", DAYS, A, change, dividends, [1] * 60)
    series = read(content, returns="log")
    assert series.names == ["close"]
    assert all(f"'{name}' (" in series.notes[-1] for name in ("change", "dividends", "factor"))
    with pytest.raises(FileError, match="row 2: the price 0 in column 'dividends'"):
        read(content, "dividends", returns="log")


@pytest.mark.parametrize("code", [-99.99, -999, 9999, -66, 1e20])
def test_a_code_is_refused_until_the_user_decides(read, code):
    values = np.round(100 * returns(A)[0], 2)
    content = lines("x", [code, *values, code])
    with pytest.raises(FileError, match=r"row 2: .* comes 2 times; give --missing"):
        read(content)
    assert_array_equal(read(content, missing=[str(code)]).columns, [[np.nan, *values, np.nan]])
    assert_array_equal(read(content, missing=["none"]).columns, [[code, *values, code]])
    assert "--missing" in read(lines("x", [code, *values])).notes[0]


def test_a_value_among_its_neighbours_is_no_code(read):
    counts = np.round(Stable(0.9, scale=3).rvs(20_000, rng=0))
    assert read(lines("x", [*counts, 99, 99, -99, -99])).columns[0].size == 20_004
    assert read(lines("x", [*B, 99.99, 99.99])).notes == []


def test_codes_in_words_and_in_single_precision(read):
    with pytest.raises(FileError, match="--missing C"):
        read("x\n1.5\nC\n2.5\n")
    assert_array_equal(read("x\nC\nC\n2.5\n", missing=["C"]).columns, [[np.nan, np.nan, 2.5]])
    content = saved(np.save, arr=np.float32([1, -99.99]))
    assert_array_equal(read(content, missing=["-99.99"]).columns, [[1, np.nan]])


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Close,Volume,Volume\nTicker,AXP,MRK,AXP,MRK\nDate,,,,",
        ",Close,Close,Volume,Volume\n,AXP,MRK,AXP,MRK",
        "Prices\n\n,Close,,Volume,\nDate,AXP,MRK,AXP,MRK",
    ],
)
def test_headers_of_several_rows(read, header):
    content = lines(header, DAYS.date, A, B, 2 * A, 2 * B)
    assert read(content).names == ["Close AXP", "Close MRK", "Volume AXP", "Volume MRK"]
    assert_array_equal(read(content, "close", returns="log").columns, returns(A, B))
    assert_array_equal(read(content, "MRK").columns, [B, 2 * B])
    assert_array_equal(read(content, "axp volume").columns, [2 * A])


def test_tickers_that_are_numbers_or_alone(read):
    content = lines("Price,Close,Close\nTicker,7203,6758\nDate,,", DAYS.date, A, B)
    assert read(content, "Close").names == ["7203", "6758"]
    content = lines("Price,Close,High\nTicker,AXP,AXP\nDate,,", DAYS.date, A, B)
    assert (read(content).names, read(content).notes) == (["Close", "High"], [])
    assert_array_equal(read(lines(",0,5", DAYS.date, A, B)).columns, [A, B])


def test_the_first_of_several_tables(read):
    first = lines("Monthly\n\n,Market", MONTHS.strftime("%Y%m")[:20], A[:20])
    for heading in ("\nYearly\n,Market", "Yearly\n,Market", "\n,Market", "\nyear,Size,Value"):
        more = [B] * heading.count(",")
        series = read(first + lines(heading, range(1960, 2020), *more) + "\nThe end\nCopyright\n")
        assert_array_equal(series.columns, [A[:20]])
        assert "read the table in rows 1 to 23, and not" in series.notes[0]
    assert_array_equal(
        read(first + lines("\nyear,Size", range(1960, 2020), B), "Size").columns, [B]
    )


def test_a_list_of_facts_is_no_table(read):
    facts = "".join(f"fact {name},{i}\n" for i, name in enumerate("abcdefghijk"))
    assert_array_equal(read(facts + "\n" + FRAME.to_csv(index=False)).columns, [A])


BACKWARDS = FRAME[::-1].reset_index(drop=True)
CSV = BACKWARDS.to_csv(index=False)
STAMPS, CLOSES = SECONDS[::-1].tolist(), A[::-1].tolist()
CONTAINERS = {
    "zip": lambda: zipped(**{"a/p.csv": CSV, "README.txt": "1", "__MACOSX/._p.csv": "x"}),
    "bzip2": lambda: bz2.compress(CSV.encode()),
    "xz": lambda: lzma.compress(CSV.encode()),
    "parquet": lambda: saved(BACKWARDS.to_parquet),
    "parquet, dates as index": lambda: saved(BACKWARDS.set_index("date").to_parquet),
    "parquet, filtered": lambda: saved(BACKWARDS.set_axis(np.arange(60) ** 2).to_parquet),
    "parquet, zone": lambda: saved(
        BACKWARDS.set_index("date").tz_localize("Asia/Tokyo").to_parquet
    ),
    "feather": lambda: saved(BACKWARDS.to_feather),
    "xlsx in a zip": lambda: zipped(book=saved(BACKWARDS.to_excel, engine="openpyxl")),
    "xls": xls,
    "ods": lambda: saved(BACKWARDS.to_excel, engine="odf"),
    **{
        f"JSON {orient}": lambda orient=orient: BACKWARDS.to_json(orient=orient, date_format="iso")
        for orient in ("records", "columns", "index", "split", "table", "values")
    },
    "JSON lines": lambda: BACKWARDS.to_json(orient="records", lines=True, date_format="iso"),
    "JSON series": lambda: BACKWARDS.set_index("date")["close"].to_json(date_format="iso"),
    "JSON columns as lists": lambda: json.dumps({"s": "ok", "t": STAMPS, "c": CLOSES}),
    "JSON pairs": lambda: json.dumps({"prices": list(zip(STAMPS, CLOSES, strict=True)), "n": [1]}),
    "JSON by date": lambda: json.dumps(
        {"Meta": {"a": "b"}, "Daily": {str(d): {"4. close": str(p)} for d, p in BACKWARDS.values}}
    ),
    "JSON nested": lambda: json.dumps(
        {"chart": [{"meta": {"x": ["1d"]}, "timestamp": STAMPS, "quote": [{"close": CLOSES}]}]}
    ),
    "Markdown": lambda: (
        "| date | close |\n|:--|--:|\n" + "".join(f"| {d} | {p} |\n" for d, p in BACKWARDS.values)
    ),
    "dates along a row": lambda: BACKWARDS.set_index("date").T.to_csv(),
    "one line": lambda: ",".join(map(str, A)),
    "one line with spaces and decimal commas": lambda: " ".join(map(str, A)).replace(".", ","),
    "one line of JSON": lambda: json.dumps(A.tolist()),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(read, name):
    if name == "ods" and pd.__version__.startswith("2.1."):
        pytest.skip("pandas 2.1 writes text into a cell's numeric value, which is not valid ODS")
    assert_array_equal(read(CONTAINERS[name](), returns="log").columns, returns(A))


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    return saved(book.save)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: zipped(a=CSV, b=CSV), "holds 'a', 'b'; unpack it"),
        (lambda: saved(FRAME.to_parquet)[:-20], "cannot be read"),
        (lambda: '{"error": "no such symbol"}', "holds no table"),
        (lambda: '[{"x": 1}, {"x": "oops!"}, {"x": 2}]', "row 2: 'oops!'"),
        (lambda: "1.5," * 300_000 + "\n" + "1.5," * 300_000, "runs down a column"),
        (far_cell, "limit"),
    ],
)
def test_containers_that_are_refused(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content())


def test_a_long_file_is_read_exactly_and_its_faults_are_named(read):
    values = Stable(1.2).rvs(40_000, rng=0)
    stamps = pd.date_range("2020-01-01", periods=len(values), freq="min")
    content = lines("date,x", stamps.strftime("%d/%m/%Y %H:%M"), values.tolist())
    assert_array_equal(read(content.replace("\n", "\r\n"), rolling=True).labels[0].places, stamps)
    assert_array_equal(read(content).columns, [values])
    with pytest.raises(FileError, match="row 31236: 'oops!'"):
        read(content.replace(repr(float(values[31_234])), "oops!"))


@settings(max_examples=300)
@given(st.text("0123456789,.-+e", min_size=1, max_size=9), st.sampled_from(["point", "comma"]))
def test_the_core_reads_a_number_as_the_grammar_does(cell, mark):
    (value,) = cells.Cells(cells.Sheet.of([[cell]]).rows(), 0).read(mark)
    if not np.isnan(value):
        assert_allclose(value, numbers.parse(cell, mark), rtol=0)
