"""`Stable.from_quantiles`."""

import numpy as np
import pytest
from alphastable import Stable
from scipy import stats

FIVE = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def parameters(law):
    return [law.alpha, law.beta, law.loc, law.scale, law.param]


@pytest.mark.parametrize("q", [FIVE, np.array([0.5, 0.75, 0.9, 0.99, 0.999])])
@pytest.mark.parametrize("beta", [-1, -0.3, 0, 0.9, 1])
@pytest.mark.parametrize("alpha", [0.3, 0.55, 0.8, 1, 1.3, 1.9, 1.995])
def test_five_exact_quantiles_give_the_law(alpha, beta, q):
    law = Stable(alpha, beta, loc=-3, scale=2)
    assert parameters(Stable.from_quantiles(q, law.ppf(q))) == pytest.approx(
        parameters(law), abs=1e-6
    )


def test_closed_forms_and_pins():
    normal = Stable.from_quantiles(FIVE[::-1], stats.norm(1, 2).ppf(FIVE[::-1]))
    assert [normal.alpha, normal.loc, normal.scale] == pytest.approx([2, 1, 2**0.5], abs=1e-8)
    levy = Stable.from_quantiles(FIVE[:3], stats.levy(0, 1e-9).ppf(FIVE[:3]), 1, beta=1, loc=0)
    assert parameters(levy) == pytest.approx([0.5, 1, 0, 1e-9, 1], rel=1e-6, abs=0)
    cauchy = Stable.from_quantiles([0.75], [3], alpha=1, beta=0, loc=1)
    assert cauchy.scale == pytest.approx(2)


def test_a_printed_table_gives_the_law_to_its_digits():
    q, law = np.array([0.001, 0.01, *FIVE, 0.99, 0.999]), Stable(1.2, 0.6)
    printed = [float(f"{x:.4g}") for x in law.ppf(q)]
    assert parameters(Stable.from_quantiles(q, printed)) == pytest.approx(parameters(law), abs=1e-3)


@pytest.mark.parametrize(
    ("q", "x", "message"),
    [
        (FIVE[:3], [1, 2, 3], "needs at least 4, got 3"),
        (FIVE, [1, 2, 2, 3, 4], "must increase"),
        (100 * FIVE, [1, 2, 3, 4, 5], r"q must be in \(0, 1\)"),
        (FIVE, [1, 2, 3, 4], "one length"),
        (FIVE, [1, 2, 3, 4, np.inf], "x must be finite"),
        (np.linspace(0.1, 0.9, 10_001), np.arange(10_001), "quantiles must be at most 10000"),
    ],
)
def test_bad_input_is_named(q, x, message):
    with pytest.raises(ValueError, match=message):
        Stable.from_quantiles(q, x)
