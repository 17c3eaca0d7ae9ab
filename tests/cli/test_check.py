"""`alphastable check`, and the notes in the tables of `fit`."""

import json
import shlex

import numpy as np
import pytest
from alphastable import Stable, compare, tail_index
from alphastable._cli import main

RNG = np.random.default_rng(0)
STABLE = Stable(1.3, 0.5).rvs(1000, rng=1)
HUMPS = RNG.normal(size=1000) + 8 * RNG.integers(2, size=1000) - 4
PRICES = 100 * np.exp(np.cumsum(0.01 * RNG.standard_t(4, 1000)))


@pytest.fixture
def write(tmp_path):
    def written(**columns):
        path = tmp_path / "my data.csv"
        table = np.column_stack([*columns.values()])
        np.savetxt(path, table, delimiter=",", header=",".join(columns), comments="")
        return str(path)

    return written


def test_one_screen_with_a_command_that_runs(write, capsys):
    assert main(["check", write(x=STABLE)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines[:-1])) <= 100
    assert "the best is stable" in lines[0]
    assert "No dependence was found." in lines
    assert any(f"upper {tail_index(STABLE).estimate:.2f}" in line for line in lines)
    assert main(shlex.split(lines[-1])[1:]) == 0
    assert "x: Stable law" in capsys.readouterr().out


def test_several_series_get_a_row_each_and_labels_are_noticed(write, capsys):
    assert main(["check", write(sick=HUMPS[:300] > 0, x=HUMPS[:300])]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[-1] for line in lines if line.startswith("x ")] == ["poor-fit"]
    assert lines[-1].endswith("--by sick")
    assert main(shlex.split(lines[-1])[1:]) == 0
    assert capsys.readouterr().out.count(" norm ") == 2


def test_json_and_a_column_that_fails(write, capsys):
    assert main(["check", write(x=STABLE, humps=HUMPS, close=PRICES, one=HUMPS**0), "--json"]) == 2
    out, err = capsys.readouterr()
    x, humps, close, one = json.loads(out, parse_constant=pytest.fail)
    assert (x["name"], x["best"], x["notes"]) == ("x", "stable", [*compare(STABLE).notes])
    assert humps["next"].endswith("--column humps --mixture 1-3")
    assert close["next"].endswith("--column close --returns log")
    assert one["best"] is None
    assert "column 'one': y is constant" in err


@pytest.mark.parametrize("command", ["check", "fit"])
def test_the_axes_say_returns(command, write, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    path = tmp_path / "plot.svg"
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert main([command, write(close=PRICES), "--returns", "log", "--plot", str(path)]) == 0
    assert path.read_text().count(">log returns<") == 3
    assert ">close<" not in path.read_text()


def test_tables_show_the_notes(write, capsys):
    assert main(["fit", write(a=STABLE, b=-STABLE, c=2 * STABLE, humps=HUMPS, close=PRICES)]) == 0
    last = {row[0]: row[-1] for row in map(str.split, capsys.readouterr().out.splitlines()) if row}
    assert (last["name"], last["a"], last["humps"]) == ("notes", "-", "poor-fit")
    assert "price-like" in last["close"]
    assert {"poor-fit:", "price-like:"} <= last.keys()


@pytest.mark.parametrize("model", ["", "--garch", "--window 998"])
def test_the_tempered_law(model, write, capsys):
    command = ["fit", write(close=PRICES), "--returns", "log", "--law", "tempered", "--json"]
    assert main([*command, *model.split()]) == 0
    assert {"left", "right"} < json.loads(capsys.readouterr().out)[0]["params"].keys()


@pytest.mark.parametrize("other", ["--mixture 2", "--method em", "--param 1"])
def test_options_that_need_the_stable_law(other, write, capsys):
    assert main(["fit", write(x=STABLE), "--law", "tempered", *other.split()]) == 2
    assert "needs --law stable, not tempered" in capsys.readouterr().err
