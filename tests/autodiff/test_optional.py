"""The frameworks are extras. These tests need none of them."""

import importlib
import re
import subprocess
import sys

import pytest
from expected import MANUAL

FRAMEWORKS = {"jax": "JAX", "numpyro": "NumPyro", "torch": "PyTorch", "pymc": "PyMC"}


def test_the_package_loads_no_framework():
    code = f"import sys, alphastable; sys.exit(bool(sys.modules.keys() & {list(FRAMEWORKS)}))"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_a_missing_framework_names_its_extra(name, monkeypatch):
    for module in [*sys.modules, *FRAMEWORKS, "numba"]:
        if module.partition(".")[0] in (*FRAMEWORKS, "numba"):
            monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, f"alphastable.{name}", raising=False)
    with pytest.raises(ImportError, match=re.escape(f'pip install ".[{name}]"')):
        importlib.import_module(f"alphastable.{name}")


def test_each_example_of_the_manual_is_in_the_section_of_a_framework():
    sections = MANUAL.read_text("utf-8").split("\n## ")
    headings = {section.partition("\n")[0] for section in sections if "```python" in section}
    assert headings == set(FRAMEWORKS.values())
