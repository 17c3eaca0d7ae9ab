"""The pages that work through real data run, print what they show, and draw their pictures."""

import re
from pathlib import Path

import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

DOCS = Path(__file__).parents[2] / "docs"
NUMBER = r"-?\d+(?:\.(\d+))?"


def assert_same_to_the_last_digit(printed, shown):
    """Processors and optimisers differ in their rounding."""
    assert re.sub(NUMBER, " ", printed).split() == re.sub(NUMBER, " ", shown).split()
    for ours, theirs in zip(*(re.finditer(NUMBER, text) for text in (printed, shown)), strict=True):
        assert_allclose(float(ours[0]), float(theirs[0]), atol=1.01 * 0.1 ** len(theirs[1] or ""))


@pytest.mark.filterwarnings("ignore:of 25 windows, 2 came with doubts.*as light as a normal")
@pytest.mark.parametrize(
    ("page", "data"),
    [
        ("backtest.md", "sp500_close.csv"),
        ("layer.md", "danish_fire.csv"),
        ("portfolio.md", "dow30_close_1991_2000.csv"),
    ],
)
def test_page(page, data, shared_data, tmp_path, monkeypatch, capsys):
    (tmp_path / data).write_bytes((shared_data / data).read_bytes())
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(DOCS.parent / "examples")
    text, namespace = (DOCS / page).read_text("utf-8"), {}
    for kind, block in re.findall(r"^```(python|text)\n(.*?)^```", text, re.M | re.S):
        if kind == "python":
            exec(compile(block, page, "exec"), namespace)
        else:
            assert_same_to_the_last_digit(capsys.readouterr().out, block)
    pyplot.close("all")
    assert capsys.readouterr().out == ""
    drawn = {path.name for path in tmp_path.glob("*.png")}
    assert drawn == set(re.findall(r"\(img/(\w+\.png)\)", text))
