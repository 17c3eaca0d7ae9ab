"""Each public class and function has an example, and every example gives what it shows."""

import doctest
import importlib

import alphastable
import pytest

MODULES = ["alphastable", "alphastable.datasets", "alphastable.compat", "alphastable.sklearn"]
PUBLIC = [
    (module, name)
    for module in map(importlib.import_module, MODULES)
    for name in module.__all__
    if callable(getattr(module, name))
]


def names_of(module):
    return {name: getattr(module, name) for name in module.__all__}


def examples(item, name, module):
    """Those of an item and its methods, which see the public names as already imported."""
    scope = names_of(alphastable) | names_of(module)
    # The methods of a public class belong to its private module, so no module may filter them.
    found = doctest.DocTestFinder().find(item, name, module=False, globs=scope)
    return [test for test in found if test.examples]


def run(tests):
    runner = doctest.DocTestRunner(verbose=False)
    assert tests, "there is no example"
    assert sum(runner.run(test).failed for test in tests) == 0


@pytest.mark.parametrize(("module", "name"), PUBLIC, ids=[name for _, name in PUBLIC])
def test_example(module, name):
    item = getattr(module, name)
    # levy_stable is an instance, whose docstring SciPy copies from its class.
    run(examples(item if hasattr(item, "__name__") else type(item), name, module))


def test_example_of_the_package():
    run(doctest.DocTestFinder(recurse=False).find(alphastable, globs={}))
