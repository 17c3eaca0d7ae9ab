"""Writes api.md from the docstrings, and the README's picture."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import alphastable
import alphastable.compat
import alphastable.sklearn

DOCS = Path(__file__).parent
MODULES = (alphastable, alphastable.datasets, alphastable.compat, alphastable.sklearn)


def signature(function: Any) -> str:
    """The call as a user writes it, without annotations."""
    whole = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in whole.parameters.values() if p.name != "self"]
    return str(whole.replace(parameters=bare, return_annotation=whole.empty))


def prose(item: Any) -> str:
    """The docstring, with its lists of arguments and attributes in Markdown."""
    text = inspect.getdoc(item) or ""
    text = re.sub(r"^(Args|Attributes|Returns|Raises):$", r"\1:\n", text, flags=re.M)
    text = re.sub(r"^    (\*{0,2}\w+): ", r"- `\1`: ", text, flags=re.M)
    return re.sub(r"^ {8}(?=\S)", "  ", text, flags=re.M)


def members(cls: type, public: list[Any]) -> Iterator[str]:
    """What the class defines, or inherits from our private classes."""
    ours = [
        c
        for c in cls.__mro__
        if c is cls or (c.__module__.startswith("alphastable") and c not in public)
    ]
    found = {name: member for c in reversed(ours) for name, member in vars(c).items()}
    for name, member in found.items():
        is_property = isinstance(member, property | cached_property)
        if not name.startswith("_") and (is_property or inspect.isfunction(member)):
            call = "" if is_property else signature(member)
            text = prose(getattr(cls, name)).replace("\n", "\n  ").replace("\n  \n", "\n\n")
            yield f"- `{name}{call}`: {text}".rstrip(": ")


def sections() -> Iterator[str]:
    yield "# API reference\n\nWritten from the docstrings by `make docs`."
    for module in MODULES:
        yield f"## `{module.__name__}`\n\n{prose(module).splitlines()[0]}"
        items = {name: getattr(module, name) for name in module.__all__}
        for name, item in items.items():
            if inspect.isfunction(item):
                yield f"### `{name}`\n\n`{name}{signature(item)}`\n\n{prose(item)}"
            elif inspect.isclass(item):
                yield f"### `{name}`"
                built_by_users = "Args:" in (item.__doc__ or "")
                if built_by_users:
                    yield f"`{name}{signature(item)}`"
                yield prose(item)
                if listed := "\n".join(members(item, list(items.values()))):
                    yield listed
            elif callable(item):
                yield f"### `{name}`\n\n{prose(type(item))}"


def reference() -> str:
    return "\n\n".join(sections()) + "\n"


if __name__ == "__main__":
    (DOCS / "api.md").write_text(reference(), encoding="utf-8")
    sample = alphastable.Stable(1.5, 0.5).rvs(10_000, rng=0)
    alphastable.fit(sample).plot().savefig(DOCS / "img" / "fit.png", dpi=80)
