"""Sphinx's settings. The pages are plain Markdown, and the reference comes from the docstrings."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import alphastable
from sphinx.application import Sphinx

README = Path(__file__).parents[1] / "README.md"

project = "alphastable"
release = alphastable.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 3
# The apostrophe of w'X is a transpose.
smartquotes = False

# A name in backquotes becomes a link, and anything else is set as code.
default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True
autodoc_mock_imports = ["jax", "llvmlite", "numba", "numpyro", "pymc", "pytensor", "torch"]
# These register rules with their frameworks, which a mock cannot take.
autodoc_mock_imports += ["alphastable.jax._calls", "alphastable.numpyro._truncated"]
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    # What comes from these classes is described once, or by another library.
    "inherited-members": (
        "FitResult, Value, BaseException, DensityMixin, RegressorMixin, _MetadataRequester"
    ),
    "exclude-members": "set_fit_request, set_score_request",
}


def front_page(_: Sphinx, name: str, source: list[str]) -> None:
    """The README, with its table of pages as the site's contents."""
    if name == "index":
        text = README.read_text(encoding="utf-8")
        pages = re.findall(r"^\| \[(.+)\]\(docs/(.+)\.md\)", text, re.M)
        contents = "".join(f"{title} <{page}>\n" for title, page in pages)
        text = re.sub(r"\]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")
        source[0] = f"{text}\n```{{toctree}}\n:hidden:\n\n{contents}```\n"


def linked_overview(_: Sphinx, name: str, source: list[str]) -> None:
    """On the site, the names in the reference's overview lead to their entries."""
    if name == "api":
        overview, heading, rest = source[0].partition("\n## ")
        overview = re.sub(r"`(\w+)`", r"{py:obj}`~alphastable.\1`", overview)
        source[0] = overview + heading + rest


def plain_bars(_: Sphinx, *details: Any) -> None:
    """In a docstring |beta| is an absolute value, and not one of Sphinx's substitutions."""
    lines = details[-1]
    for i, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[i] = re.sub(r"(`[^`]*`)|\|", lambda match: match[1] or r"\|", line)


def no_constructor(_: Sphinx, kind: str, name: str, item: Any, *rest: Any) -> Any:
    """Results are made by fits, and never by their users."""
    return ("", None) if kind == "class" and dataclasses.is_dataclass(item) else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", front_page)
    app.connect("source-read", linked_overview)
    app.connect("autodoc-process-docstring", plain_bars)
    app.connect("autodoc-process-signature", no_constructor)
