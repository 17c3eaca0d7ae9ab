"""The manual's examples run, its links lead somewhere, and it leaves nothing out."""

import re
from pathlib import Path

import alphastable
import pytest

ROOT = Path(__file__).parents[2]
PAGES = {page.name: page for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def examples(name):
    return re.findall(r"^```python\n(.*?)^```", PAGES[name].read_text("utf-8"), re.M | re.S)


# These need a framework or a data set, and are run by tests/autodiff and test_worked_examples.py.
ELSEWHERE = {"autodiff.md", "backtest.md", "layer.md", "portfolio.md"}


@pytest.mark.parametrize("name", sorted(set(filter(examples, PAGES)) - ELSEWHERE))
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(name):
        exec(compile(example, name, "exec"), namespace)


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_to_files(name):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+)[#)]", PAGES[name].read_text("utf-8"))
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


def test_the_overview_has_every_public_name():
    overview = PAGES["api.md"].read_text("utf-8").partition("\n## ")[0]
    assert {name for name in alphastable.__all__ if f"`{name}`" not in overview} == {"__version__"}


def test_the_workflows_name_files_that_exist():
    """actionlint cannot know, and a release would find out too late."""
    files = [*(ROOT / ".github" / "workflows").iterdir(), ROOT / ".ci" / "try-install"]
    paths = re.findall(r"(?:\btests|\.ci)/[\w./-]+", "".join(path.read_text() for path in files))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
