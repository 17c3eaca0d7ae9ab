"""What every adapter must agree with: the NumPy interface, and differences of it."""

import doctest
import re
from pathlib import Path

import alphastable
import numpy as np
from numpy.testing import assert_allclose

MANUAL = Path(__file__).parents[2] / "docs" / "autodiff.md"
NAMES = ("alpha", "beta", "loc", "scale")
# x, alpha, beta, loc, scale; and the form.
CASES = [
    ((0.7, 1.5, 0.5, 0.2, 1.3), 0),
    ((-2.0, 1.0, -0.4, 0.1, 0.7), 0),
    ((40.0, 1.9, 0.8, -1.0, 0.5), 1),
    ((0.9, 0.3, 0.2, 0.0, 2.0), 1),
    ((-3.0, 0.8, 0.6, 0.5, 1.1), 1),
]
INVALID = [
    (0.0, 0.0, 0.0, 1.0),
    (2.1, 0.0, 0.0, 1.0),
    (1.5, -1.1, 0.0, 1.0),
    (1.5, 0.0, np.inf, 1.0),
    (1.5, 0.0, 0.0, 0.0),
    (1.5, 0.0, 0.0, -1.0),
    (1.5, 0.0, 0.0, np.inf),
    (np.nan, 0.0, 0.0, 1.0),
]


def law(alpha, beta, loc, scale, param=0):
    return alphastable.Stable(alpha, beta, loc=loc, scale=scale, param=param)


def expansion(of, point, param):
    """The value, gradient and Hessian of a log in x and the four parameters."""
    x, *parameters = point
    stable, chain = law(*parameters, param), np.vstack([[0, 0, -1, 0], np.eye(4)])
    return (
        getattr(stable, of)(x),
        chain @ stable.score(x, of),
        chain @ stable.hessian(x, of) @ chain.T,
    )


# Laws in S1, as alpha and beta; levels at which the quantile does not depend on the level; and the
# gradient of the quantile there in q, alpha, beta, loc and scale. The support may end at `loc`.
ENDS = [
    *(((1.5, 0.3), q, [0, 0, 0, 0, 0]) for q in (0.0, 1.0, -0.5, 2.0, np.nan)),
    ((0.6, 1.0), 0.0, [0, 0, 0, 1, 0]),
    ((0.6, 1.0), 1.0, [0, 0, 0, 0, 0]),
    ((0.6, -1.0), 1.0, [0, 0, 0, 1, 0]),
]


def assert_near_the_fit(draws, y):
    """Posterior means lie within half a standard error of the maximum-likelihood estimates."""
    fit = alphastable.fit(y)
    for name in NAMES:
        assert abs(np.mean(draws[name]) - fit.params[name]) < 0.5 * fit.stderr[name], name
        assert_allclose(np.std(draws[name]), fit.stderr[name], rtol=0.25)


def run_docstrings(module):
    for name in module.__all__:
        scope = {name: getattr(module, name) for name in module.__all__}
        tests = doctest.DocTestFinder().find(scope[name], name, module=False, globs=scope)
        results = [doctest.DocTestRunner(verbose=False).run(test) for test in tests]
        assert sum(result.attempted for result in results) > 0, f"{name} has no example"
        assert sum(result.failed for result in results) == 0, name


def run_manual(heading, seed=None):
    """Run the examples of one section of the manual's page, and return their variables."""
    section = MANUAL.read_text("utf-8").partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    if seed is not None:
        section, changed = re.subn(r"\b(default_rng|key)\(\d+\)", rf"\1({seed})", section)
        assert changed
    examples, scope = re.findall(r"^```python\n(.*?)^```", section, re.M | re.S), {}
    assert examples
    for example in examples:
        exec(compile(example, MANUAL.name, "exec"), scope)
    return scope
