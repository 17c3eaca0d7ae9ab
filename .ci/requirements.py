"""Prints what the package and its extras require.

The frameworks are left out; with --frameworks, they and the plots are the only extras. With
--oldest, each requirement is at its lower bound.
"""

import sys
import tomllib
from itertools import chain
from pathlib import Path

FRAMEWORKS = ["jax", "numpyro", "torch", "pymc"]

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
others = [name for name in extras if name not in FRAMEWORKS]
wanted = [*FRAMEWORKS, "plot"] if "--frameworks" in sys.argv else others
for requirement in chain(project["dependencies"], *(extras[name] for name in wanted)):
    print(requirement.replace(">=", "==") if "--oldest" in sys.argv else requirement)
