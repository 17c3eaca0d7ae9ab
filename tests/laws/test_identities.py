"""Every univariate law against the identities between its functions."""

import inspect

import alphastable
import pytest
from identities import IDENTITIES, LAWS, case, check

LEVELS = 40
# Laws of each line: two, but one where they are slow, and more where the support ends.
COUNTS = {"tiny_alpha": 1, "mixture of kinds": 1, "truncated mixture": 1, "one-sided": 6}


@pytest.mark.parametrize("identity", IDENTITIES, ids=lambda identity: identity.__name__)
@pytest.mark.parametrize("name", LAWS)
def test_identity(name, identity):
    for seed in range(COUNTS.get(name, 2)):
        check(identity, *case(name, seed, LEVELS))


def test_every_public_univariate_law_has_a_line():
    classes = [item for item in vars(alphastable).values() if inspect.isclass(item)]
    public = {kind for kind in classes if hasattr(kind, "expected_shortfall")}
    assert public <= {type(case(name, 0, LEVELS)[0]) for name in LAWS}
