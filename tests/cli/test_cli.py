"""The `alphastable` command."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import alphastable
import numpy as np
import pytest
from alphastable import Elliptical, Stable, fit, fit_elliptical, fit_mixture, from_json
from matplotlib import image
from numpy.testing import assert_allclose, assert_array_equal

COMMAND = [sys.executable, "-m", "alphastable"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


@pytest.fixture
def x(tmp_path):
    """Two clusters in two columns, saved as x.csv."""
    x = Elliptical(1.7, [[1, 0.5], [0.5, 2]]).rvs(400, rng=0)
    x[::2] += 15
    np.savetxt(tmp_path / "x.csv", x, delimiter=",", header="a,b", comments="")
    return x


def results(out):
    return [from_json(json.dumps(entry)) for entry in json.loads(out)]


def test_the_demo_needs_no_extras():
    code = (
        "import sys; from alphastable._cli import main; "
        "sys.modules.update(dict.fromkeys(['matplotlib', 'pandas', 'sklearn', 'narwhals'])); "
        "sys.exit(main(['demo']))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    assert done.stdout.count("log-likelihood") == 4
    assert all(name in done.stdout for name in ("Abbey", "galaxies", "guinea pigs"))
    stable, heavy = " ".join(done.stdout.split()).split("20000 values from")[1:]
    assert "No note" in stable
    assert "fits badly" in heavy
    assert "the best is t " in heavy


def test_version():
    output = subprocess.check_output([*COMMAND, "--version"], text=True)
    assert output == f"alphastable {alphastable.__version__}\n"


def test_sample_prints_the_librarys_draws_exactly(run):
    line = "sample --alpha 1.3 --beta -.5 --loc -1e3 --scale 2 --param 1 -n 2e4 --seed 7"
    status, out, err = run(line)
    expected = Stable(1.3, -0.5, loc=-1000, scale=2, param=1).rvs(20_000, rng=7)
    assert (status, err) == (0, [])
    assert_array_equal([float(word) for word in out.split()], expected)
    assert run("sample --alpha 1 -n 0") == (0, "", [])


def test_sample_piped_into_fit():
    draws = subprocess.check_output(
        [*COMMAND, *["sample", "--alpha", "1.5", "-n", "500", "--seed", "1"]]
    )
    done = subprocess.run([*COMMAND, "fit", "-", "--json"], input=draws, capture_output=True)
    (entry,) = json.loads(done.stdout)
    expected = fit(Stable(1.5).rvs(500, rng=1))
    assert (done.returncode, done.stderr) == (0, b"")
    assert (entry["name"], entry["nobs"]) == ("column 1", 500)
    assert (entry["params"], entry["loglik"]) == (expected.params, expected.loglik)


def test_the_sp500(run, shared_data):
    status, out, err = run(
        "fit", shared_data / "sp500_close.csv", "--column=CLOSE", "--returns=log"
    )
    rows = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    assert (status, err) == (0, [])
    assert (rows["alpha"][0], rows["beta"][0]) == ("1.6214", "-0.1034")
    assert 0 < float(rows["alpha"][1]) < 0.02


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", lambda x: [fit(x[:, 0]), fit(x[:, 1])]),
        ("--column b --column A --method cf", lambda x: [fit(x[:, 1], "cf"), fit(x[:, 0], "cf")]),
        ("--column a --family cauchy --param 1", lambda x: [fit(x[:, 0], alpha=1, param=1)]),
        ("--column a --family symmetric --method em", lambda x: [fit(x[:, 0], "em", beta=0)]),
        ("--column b --mixture 1-2", lambda x: [fit_mixture(x[:, 1], 2)]),
        ("--column b --mixture 2 --family cauchy", lambda x: [fit_mixture(x[:, 1], 2, "cauchy")]),
        ("--elliptical", lambda x: [fit_elliptical(x)]),
        ("--elliptical --method projection", lambda x: [fit_elliptical(x, "projection")]),
        ("--elliptical --mixture 2", lambda x: [fit_mixture(x, 2, "elliptical")]),
    ],
)
@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
def test_fit_translates_to_the_library(run, x, options, expected):
    status, out, _ = run(f"fit x.csv --json {options}")
    assert status == 0
    assert [result.dist for result in results(out)] == [result.dist for result in expected(x)]


def test_missing_values_are_left_out_and_counted(run, x):
    Path("x.csv").write_text(Path("x.csv").read_text() + "NA,1.5\n")
    note = "alphastable: note: x.csv: column 'a': left out 1 missing value (row 402)"
    status, out, err = run("fit x.csv --json")
    assert (status, err[0]) == (0, note)
    assert [result.nobs for result in results(out)] == [400, 401]
    _, out, err = run("fit x.csv --json --elliptical")
    assert "the 400 complete rows of 401" in err[1]
    assert_array_equal(results(out)[0].data, x)
    assert results(out)[0].columns == ("a", "b")


def test_newest_first_keeps_the_sign_of_beta(run):
    returns = Stable(1.6, 0.8, scale=0.01).rvs(1000, rng=0)
    prices = np.exp(np.cumsum([0, *returns])).tolist()
    days = np.datetime64("2020-01-01") + np.arange(len(prices)).astype("m8[D]")
    rows = [f"{day},{price!r}" for day, price in zip(days, prices, strict=True)]
    Path("p.csv").write_text("\n".join(["date,close", *reversed(rows)]))
    _, out, (note,) = run("fit p.csv --returns log --json")
    assert_allclose(results(out)[0].params["beta"], fit(returns).params["beta"], atol=1e-6)
    assert "newest first" in note


@pytest.mark.parametrize("options", ["", "--mixture 1"])
def test_a_bad_column_costs_the_others_nothing(run, options):
    y = Stable(1.5).rvs(200, rng=0)
    np.save("y.npy", np.column_stack([np.ones(200), y]))
    status, out, (error,) = run(f"fit y.npy --json {options}")
    failed, fitted = results(out)
    assert status == 2
    assert error == f"alphastable: error: y.npy: column 'column 1': {failed.error}"
    assert fitted.converged


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("fit", "FILE"),
        ("fit absent.csv", "absent.csv: no such file"),
        ("fit .", ".: "),
        ("fit x.csv --colum a", "unrecognized"),
        ("fit x.csv --column c", "x.csv: no column 'c'"),
        ("fit x.csv --returns log", "x.csv: row "),
        ("fit x.csv --mixture 0", "'0'"),
        ("fit x.csv --mixture 3-2", "'3-2'"),
        ("fit x.csv --column a --mixture 1-99999999999", "k must be at most"),
        ("fit x.csv --mixture 2 --method ml", "does not apply"),
        ("fit x.csv --mixture 2 --family skewed --param 1", "S0"),
        ("fit x.csv --method projection", "needs --elliptical"),
        ("fit x.csv --elliptical --method cf", "em or projection"),
        ("fit x.csv --elliptical --family cauchy", "contradicts"),
        ("fit x.csv --window 1", "at least 2"),
        ("fit x.csv --column a --window 401", "only 400 values"),
        ("fit x.csv --window 50 --mixture 2", "no mixture"),
        ("fit x.csv --by c", "no column 'c'"),
        ("fit x.csv --plot x.csv", "must end in .png"),
        ("fit x.csv --plot absent/x.png", "no such folder"),
        ("sample --alpha 3 -n 1", "alpha must be in (0, 2], got 3"),
        ("sample --alpha 1 -n -1", "whole number"),
        ("sample --alpha 1 -n 1e30", "not enough memory"),
    ],
)
@pytest.mark.usefixtures("x")
def test_bad_input_gets_one_line(run, line, message):
    status, out, (error,) = run(line)
    assert (status, out) == (2, "")
    assert error.startswith("alphastable: error: ")
    assert message in error


@pytest.mark.usefixtures("x")
def test_plots_of_several_fits_are_stacked(run, monkeypatch):
    assert run("fit x.csv --column a --plot one.png")[0] == run("fit x.csv --plot two.png")[0] == 0
    assert len(image.imread("two.png")) == 2 * len(image.imread("one.png"))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, (error,) = run("fit x.csv --plot three.png")
    assert (status, out) == (2, "")
    assert "pip install matplotlib" in error


def test_the_output_says_what_was_fitted(run):
    prices = np.exp(np.cumsum(Stable(1.8, scale=0.01).rvs((50, 2), rng=0), axis=0))
    days = np.datetime64("2020-01-01") + np.arange(50).astype("m8[D]")
    rows = [
        f"{d},{t},{p}"
        for d, row in zip(days, prices, strict=True)
        for t, p in zip("AB", row, strict=True)
    ]
    Path("p.csv").write_text("\n".join(["date,ticker,close", *rows, "2020-03-01,C,-9e3"]))
    line = "fit p.csv --missing -1 -9e3 M --returns log --by ticker"
    status, out, err = run(line)
    period = "from 2020-01-01 to 2020-02-19"
    assert f"log returns of column 'close' where 'ticker' is 'B', {period}." in out
    assert (status, err[-1].split(": ")[3]) == (2, "group 'C'")
    out = run(f"{line} --json")[1]
    assert json.loads(out)[1]["source"]["last"] == "2020-02-19"
    assert_allclose(results(out)[1].data, np.diff(np.log(prices[:, 1])))
    Path("p.csv").write_text("\n".join(["date,ticker,close", *rows]))
    (joint,) = results(run(f"{line} --json --elliptical")[1])
    assert joint.dist.names == ("A", "B")
    assert_allclose(joint.data, np.diff(np.log(prices), axis=0))


@pytest.mark.parametrize("options", ["", "--mixture 1"])
def test_many_series_get_one_table_and_an_overview(run, options):
    y = Stable(1.5).rvs((60, 45), rng=0)
    np.save("y.npy", y)
    status, out, _ = run(f"fit y.npy --plot y.png --family symmetric {options}")
    lines = out.splitlines()
    assert (status, len(lines)) == (0, 4 + 45)
    row = dict(zip(lines[3].split(), lines[-1].removeprefix("column").split(), strict=True))
    assert float(row["alpha"]) == pytest.approx(fit(y[:, -1], beta=0).params["alpha"], abs=2e-4)
    assert len(image.imread("y.png")) < 1200


@pytest.mark.parametrize("options", ["--column 1", "", "--elliptical", "--column absent"])
def test_names_stay_text(run, options):
    header = ",".join(f"\x1b[2J\x9b\N{RIGHT-TO-LEFT OVERRIDE}{i}" for i in range(5))
    y = Stable(1.5).rvs((90, 5), rng=0)
    np.savetxt("y.csv", y, delimiter=",", header=header, comments="", encoding="utf-8")
    _, out, err = run(f"fit y.csv {options}")
    printed = out.replace("\n", "") + "".join(err)
    assert printed.isprintable()
    assert r"\x1b[2J" in printed


@posix_only
@pytest.mark.usefixtures("x")
def test_the_plot_is_saved_though_the_pipe_is_closed(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*COMMAND, "fit", "x.csv", "--json", "--column", "a", "--plot", "x.png"]
    assert subprocess.call(command, cwd=tmp_path, stdout=writing, stderr=writing) == 141
    os.close(writing)
    assert image.imread(tmp_path / "x.png").size


def test_windows_follow_the_dates(run):
    y = Stable(1.5).rvs(60, rng=0)
    days = np.datetime64("2020-01-01") + np.arange(61)
    rows = [f"{day},{value}" for day, value in zip(days, [*y[:9], "NA", *y[9:]], strict=True)]
    Path("y.csv").write_text("\n".join(["date,y", *rows[::-1]]))
    status, out, _ = run("fit y.csv --window 50 --json")
    assert status == 0
    assert results(out) == [fit(y[i : i + 50], name="y") for i in range(11)]
    assert [entry["source"]["last"] for entry in json.loads(out)] == list(map(str, days[50:]))
    lines = run("fit y.csv --window 50 --plot y.png")[1].splitlines()
    assert len(lines) == 4 + 11
    assert lines[-1].split()[:3] == ["2020-03-01", "50", f"{fit(y[-50:]).params['alpha']:.4f}"]
    assert image.imread("y.png").size


def test_a_window_that_fails_costs_the_others_nothing(run):
    np.save("y.npy", [*[1] * 30, *Stable(1.5).rvs(40, rng=0)])
    status, out, err = run("fit y.npy --window 30")
    assert (status, len(out.splitlines())) == (2, 4 + 41)
    assert "the window to row 30: the data are constant" in err[0]


def test_a_long_sample_is_printed_exactly(run):
    y = Stable(1.5).rvs((40_000, 2), rng=0)
    np.save("y.npy", y)
    assert_array_equal(results(run("fit y.npy --json --method quantile")[1])[1].data, y[:, 1])
    assert_array_equal(
        results(run("fit y.npy --json --elliptical --method projection")[1])[0].data, y
    )


def test_a_closed_standard_output(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert run("demo") == (2, "", ["alphastable: error: standard output is closed"])


@posix_only
@pytest.mark.parametrize(("interrupt", "status"), [(False, 141), (True, 130)])
def test_a_closed_pipe_and_ctrl_c_end_quietly(interrupt, status):
    with subprocess.Popen(
        [*COMMAND, *["sample", "--alpha", "1.5", "-n", "5e6"]],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run started in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        if interrupt:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", status)


def test_windows_of_time(run):
    y = Stable(1.5).rvs(70, rng=0)
    days = np.busday_offset("2020-01-06", np.arange(70))
    rows = [f"{day},{value}" for day, value in zip(days, y, strict=True)]
    Path("y.csv").write_text("\n".join(["date,y", *rows[::-1]]))
    status, out, _ = run("fit y.csv --window 80D --json --plot y.png")
    inside = [(days > end - 80) & (days <= end) for end in days[days >= days[0] + 79]]
    assert status == 0
    assert results(out) == [fit(y[rows], name="y") for rows in inside]
    spans = [(entry["source"]["first"], entry["source"]["last"]) for entry in json.loads(out)]
    assert spans == [(str(days[rows][0]), str(days[rows][-1])) for rows in inside]
    np.save("y.npy", y)
    for line, cause in [
        ("y.npy --window 80D", "--window 80D needs a column of dates"),
        ("y.csv --window 365D", "at most the time that the series covers"),
        ("y.csv --window 1Y", 'a fixed span of time such as "365D"'),
        ("y.csv --window 80D --rows oldest-first", "must be in order of time"),
    ]:
        status, _, err = run(f"fit {line}")
        assert status == 2
        assert cause in err[-1]
