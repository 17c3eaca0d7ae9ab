"""What every univariate law must satisfy: each function is checked against the others.

A new law joins by a line in `LAWS`. test_identities.py takes a few laws of each line, and
benches/law_identities.py takes many, at more levels.
"""

import pickle
from functools import partial

import numpy as np
import regions
from alphastable import (
    ConditionalProjection,
    Mixture,
    Radius,
    Stable,
    Tempered,
    Truncated,
    from_json,
)
from scipy import integrate, special, stats

EPS, TINY, HUGE = np.finfo(float).eps, np.finfo(float).tiny, np.finfo(float).max
# The targets of docs/accuracy.md, for the logs and quantiles and for the means.
LOG_TOL, MEAN_TOL = 1e-11, 1e-10


def stable_in(region, rng):
    alpha, beta, _, param = region(rng)
    return Stable(alpha, beta, scale=2.0 ** rng.integers(-3, 4), param=param)


def one_sided(rng):
    return Stable(rng.uniform(0.2, 1), rng.choice([-1, 1]), param=int(rng.integers(2)))


def positive(rng):
    law = one_sided(rng)
    return law * law.beta


def anywhere(rng):
    alpha, beta, _ = regions.law(rng)
    return Stable(alpha, beta, loc=rng.normal(0, 3), scale=rng.lognormal())


def middle(law, rng):
    return law.truncate(law.ppf(rng.uniform(0.01, 0.4)), law.isf(rng.uniform(0.01, 0.4)))


def far_out(law, rng):
    """In the longer tail, since the other may end within a few doubles."""
    q, median = 10 ** rng.uniform(-12, -1), law.median()
    low, high = law.ppf(q), law.isf(q)
    return law.truncate(high, None) if high - median > median - low else law.truncate(None, low)


def narrow(law, rng):
    q = rng.uniform(0.1, 0.9)
    return law.truncate(*law.ppf([q, q + 10 ** rng.uniform(-4, -2)]))


def mixed(rng, *makers):
    return Mixture([make(rng) for make in makers], rng.dirichlet(np.full(len(makers), 2)))


def body(rng):
    return Stable(rng.uniform(1.1, 2), rng.uniform(-1, 1), loc=rng.normal(0, 5))


def tempered(rng, **changes):
    left, right = 10 ** rng.uniform(-2, 1, 2)
    shape = {"alpha": rng.uniform(0.3, 2), "beta": rng.uniform(-1, 1), "left": left, "right": right}
    return Tempered(**shape | changes, loc=rng.normal(0, 3), scale=rng.lognormal())


def tempered_one_sided(rng):
    """At loc 0, so that the rounding of x is all the rounding of its distance from the end."""
    law = positive(rng).tilt(-rng.lognormal())
    return (law - law.loc) * rng.choice([-1, 1])


def any_alpha(rng):
    return rng.choice([rng.uniform(0.3, 2), 2 - 10 ** rng.uniform(-12, -1), 2], p=[0.7, 0.2, 0.1])


def dimension(rng):
    return int(10 ** rng.uniform(0, 2.5))


def conditional(rng):
    radius = 10 ** rng.uniform(-2, 4)
    return ConditionalProjection(any_alpha(rng), dimension(rng), radius, loc=rng.normal())


# A name, and what makes a law from a generator.
LAWS = {
    **{region.__name__: partial(stable_in, region) for region in regions.UNIVARIATE},
    "one-sided": one_sided,
    "normal": lambda rng: Stable(2, loc=rng.normal(), scale=rng.lognormal()),
    "tempered": tempered,
    "tempered on one side": lambda rng: tempered(rng, left=0) * rng.choice([-1, 1]),
    "tempered faintly": lambda rng: tempered(rng, left=1e-9, right=1e-5),
    "tempered strongly": lambda rng: tempered(rng, left=1e4, right=30),
    "tempered and skewed": lambda rng: tempered(rng, beta=rng.choice([-1, 1])),
    "tempered one-sided": tempered_one_sided,
    "radius": lambda rng: Radius(any_alpha(rng), dimension(rng)),
    "conditional": conditional,
    "truncated": lambda rng: middle(anywhere(rng), rng),
    "truncated far out": lambda rng: far_out(anywhere(rng), rng),
    "truncated narrowly": lambda rng: narrow(anywhere(rng), rng),
    "truncated tempered": lambda rng: far_out(tempered(rng), rng),
    "truncated one-sided": lambda rng: middle(one_sided(rng), rng),
    "mixture": lambda rng: mixed(rng, body, body, anywhere),
    "mixture of one-sided": lambda rng: mixed(rng, positive, positive),
    "mixture of kinds": lambda rng: mixed(rng, body, lambda rng: middle(body(rng), rng)),
    "mixture of families": lambda rng: mixed(rng, body, tempered),
    "truncated mixture": lambda rng: middle(mixed(rng, body, body), rng),
}


def levels(count, rng):
    """Increasing probabilities: evenly spread, and as many again far into both tails."""
    even = (np.arange(count) + rng.uniform()) / count
    low = np.geomspace(1e-300, 1e-12, count // 8), np.geomspace(1e-11, 0.05, count // 2)
    return np.unique(np.r_[*low, even, 1 - np.geomspace(1e-9, 0.05, count // 4)])


def require(holds, **context):
    """NaN fails every comparison, so a condition says what must be true."""
    holds = np.atleast_1d(holds)
    if not holds.all():
        first = np.argmin(holds)
        shown = {name: np.broadcast_to(v, holds.shape).flat[first] for name, v in context.items()}
        raise AssertionError(f"{np.count_nonzero(~holds)} of {holds.size} fail, first {shown}")


def require_close(found, expected, allowed, **context):
    close = (found == expected) | (np.abs(found - expected) <= allowed)
    require(close, found=found, expected=expected, allowed=allowed, **context)


def around(x, rounding=8 * EPS):
    """The points to which rounding may have moved x."""
    x = np.clip(x, -HUGE, HUGE)
    step = rounding * np.abs(x) + TINY
    return x - step, x + step


def blur(function, x):
    """How far rounding x may move a function."""
    low, high = map(function, around(x))
    return np.where(low == high, 0, np.abs(high - low))


def sides(law):
    """For each tail: its name, its direction, and its log and quantile functions."""
    return [("lower", -1, law.logcdf, law.ppf), ("upper", 1, law.logsf, law.isf)]


def points(law, q):
    x = np.r_[law.ppf(q), law.isf(q)]
    return np.unique(x[np.isfinite(x)])


def integrals(function):
    """Integrals over [0, 1] of the rows of `function(nodes)`, and a bound on the error of each.

    The rule has nodes on the ends, so that no jump can hide beside one.
    """
    weights, values = integrate.newton_cotes(8, 1)[0] / 8, function(np.linspace(0, 1, 17))
    halves = (values[:, :9] @ weights + values[:, 8:] @ weights) / 2
    return halves, 4 * np.abs(halves - values[:, ::2] @ weights)


def the_tails_are_complements_and_the_logs_are_logs(law, q):
    x = points(law, q)
    require_close(law.cdf(x) + law.sf(x), 1, LOG_TOL, x=x)
    for plain, log in ((law.pdf, law.logpdf), (law.cdf, law.logcdf), (law.sf, law.logsf)):
        logs = log(x)
        allowed = LOG_TOL * np.maximum(1, np.abs(logs)) * np.exp(logs)
        require_close(plain(x), np.exp(logs), np.nan_to_num(allowed) + TINY, x=x)


def the_quantiles_invert_the_tails(law, q):
    some = q[:: q.size // 8]
    for _, sign, log, quantile in sides(law):
        # One by one, a few together, and enough for a table.
        crowd = np.tile(q, 1 + 1000 // q.size)
        for p, x in ((some, [*map(quantile, some)]), (q, quantile(q)), (crowd, quantile(crowd))):
            # Next to a cut, the quantile has the digits that its law had before truncation.
            cut = np.isclose(x, law.support()[sign > 0], 0.01, 0) & isinstance(law, Truncated)
            outer, inner = map(log, around(x, np.where(cut, 1e-12, 8 * EPS))[::-sign])
            tol = LOG_TOL * np.maximum(1, -np.log(p))
            require((outer - tol <= np.log(p)) & (np.log(p) <= inner + tol), q=p, x=x)


def the_ends_and_the_median_are_quantiles(law, q):
    lower, upper = law.support()
    assert [*law.ppf([0, 1])] == [*law.isf([1, 0])] == [lower, upper]
    assert law.median() == law.ppf(0.5)
    below, above = around(lower)[0], around(upper)[1]
    assert (law.cdf(below), law.pdf(below), law.sf(above), law.pdf(above)) == (0, 0, 0, 0)
    for function in (law.logpdf, law.cdf, law.logsf, law.ppf, law.hazard, law.expected_shortfall):
        assert np.isnan(function(np.nan))


def the_density_integrates_to_the_tails(law, q):
    for _, sign, log, quantile in sides(law):
        # Short panels, over which the tail falls by a hundredth.
        near, far = quantile(q), quantile(0.99 * q)
        kept = np.isfinite(far) & (np.abs(far - near) > 1e-9 * np.abs(near) + 1e-290)
        near, far, ln_q = near[kept], far[kept], np.log(q[kept])
        length = np.log(sign * (far - near))

        def density(u, near=near, far=far, unit=length - ln_q):
            x = near[:, None] + (far - near)[:, None] * u
            return np.exp(law.logpdf(x) + unit[:, None])

        mass, doubt = integrals(density)
        expected = np.exp(log(near) - ln_q) - np.exp(log(far) - ln_q)
        allowed = LOG_TOL * np.maximum(1, -ln_q) + blur(log, near) + blur(log, far)
        smooth = doubt < 1e-6 * mass
        require_close(mass[smooth], expected[smooth], (allowed + doubt)[smooth], x=near[smooth])


def the_hazard_is_the_density_over_the_tail(law, q):
    x = points(law, q)
    x = x[law.logsf(x) > -np.inf]
    ln_pdf, ln_sf = law.logpdf(x), law.logsf(x)
    expected = np.exp(ln_pdf - ln_sf)
    allowed = LOG_TOL * np.maximum(1, np.abs(ln_pdf) - ln_sf) + blur(law.logsf, x)
    require_close(law.hazard(x), expected, np.nan_to_num(allowed * expected) + TINY, x=x)


def the_shortfall_is_the_mean_of_the_quantiles(law, q):
    for tail, sign, _, quantile in sides(law):
        x, means = quantile(q), law.expected_shortfall(q, tail)
        end = law.support()[sign > 0]
        if np.isnan(law.mean()) or law.mean() == sign * np.inf:
            require(means == end, q=q, means=means)
            continue
        # Next to alpha = 1 a shortfall is up to 1e16 times its quantile, and may overflow.
        require(np.isfinite(means) | (means == end) & (abs(x) > 1e290) | (means == x), q=q, x=x)
        kept = np.isfinite(means) & (np.abs(x) < 1e300)
        p, x, means = q[kept], x[kept], means[kept]
        error = MEAN_TOL * (np.abs(means) + min(spread(law), 1)) + offset(law) + TINY
        require((sign * (means - x) >= -error) & (sign * (end - means) >= 0), q=p, means=means, x=x)
        # From one level to the next, q times the shortfall gains the integral of the quantile.
        ratio = p[:-1] / p[1:]
        gain, allowed = means[1:] - ratio * means[:-1], error[1:] + ratio * error[:-1]
        least, most = np.sort([x[:-1], x[1:]], axis=0) * (1 - ratio)
        require((least - allowed <= gain) & (gain <= most + allowed), q=p[1:], gain=gain)
        odds = special.logit(p)

        def weighted(u, odds=odds, p=p, quantile=quantile):
            t = odds[:-1, None] + np.diff(odds)[:, None] * u
            slope = special.expit(t) / p[1:, None] * special.expit(-t) * np.diff(odds)[:, None]
            return quantile(special.expit(t)) * slope

        expected, doubt = integrals(weighted)
        # A level next to 1 is known only to the spacing of the doubles there.
        allowed += doubt + np.abs(expected) * 8 * EPS / (1 - p[1:])
        smooth = doubt < 1e-8 * np.abs(expected)
        require_close(gain[smooth], expected[smooth], allowed[smooth], q=p[1:][smooth])


def spread(law):
    return np.nan_to_num(law.isf(0.25) - law.ppf(0.25), nan=0)


def offset(law):
    """The error of a mean that is small beside the law's centre, as in S1 next to alpha = 1."""
    return 1e-13 * np.nan_to_num(abs(law.median()), posinf=0)


def the_two_tails_make_up_the_mean(law, q):
    p, mean = np.array([2.0**-20, 0.125, 0.5, 0.75, 1 - 2.0**-10]), law.mean()
    lower, upper = p * law.expected_shortfall(p), (1 - p) * law.expected_shortfall(1 - p, "upper")
    if np.isfinite(mean):
        allowed = MEAN_TOL * (abs(lower) + abs(upper) + spread(law)) + offset(law)
        require_close(lower + upper, mean, allowed, q=p)
        for tail in ("lower", "upper"):
            require_close(law.expected_shortfall(1, tail), mean, MEAN_TOL * (abs(mean) + 1))
    else:
        assert law.var() == np.inf
        require(np.isinf(lower) | np.isinf(upper), q=p)


def a_truncated_part_has_the_tails_and_moments_of_its_quantiles(law, q):
    for low, high in ((0.001, 0.004), (0.03, 0.1), (0.3, 0.6), (0.9, 0.97)):
        a, b = law.ppf([low, high])
        if not 1e-6 * abs(a) + 1e-100 < b - a < 1e100:
            continue
        part, p = law.truncate(a, b), np.linspace(low, high, 9)
        rounding = (blur(law.cdf, a) + blur(law.cdf, b) + LOG_TOL) / (high - low)
        x = np.clip(law.ppf(p), a, b)
        allowed = rounding + blur(law.cdf, x) / (high - low)
        require_close(part.cdf(x), (p - low) / (high - low), allowed, x=x)
        mean, edges = part.mean(), np.linspace(low, high, 41)[:-1, None]
        for power, expected in ((1, 0), (2, part.var())):

            def centred(u, edges=edges, width=(high - low) / 40, mean=mean, power=power):
                return (law.ppf(edges + width * u) - mean) ** power / 40

            found, doubt = map(np.sum, integrals(centred))
            allowed = (MEAN_TOL + rounding + 8 * EPS * abs(a) / (b - a)) * (b - a) ** power
            require_close(found, expected, allowed + doubt, a=a, b=b, power=power)


def the_variance_is_that_within_and_between_two_parts(law, q):
    variance, cut = law.var(), law.ppf(0.3)
    if not (np.isfinite(cut) and abs(law.cdf(cut) - 0.3) < LOG_TOL):
        return
    parts = law.truncate(None, cut), law.truncate(cut, None)
    within = 0.3 * parts[0].var() + 0.7 * parts[1].var()
    between = 0.21 * (parts[1].mean() - parts[0].mean()) ** 2
    rounding = 8 * EPS * abs(cut) / spread(law)
    require_close(within + between, variance, np.nan_to_num((MEAN_TOL + rounding) * within))


def an_affine_map_moves_every_function(law, q):
    q = q[(q > 1e-6) & (q < 1 - 1e-6)][::4]
    image, x = 0.5 - 2 * law, law.ppf(q)
    # The image's points are rounded next to 0.5, and its parameters next to the median.
    step = 16 * EPS * (np.abs(x) + 1 + abs(law.median()))
    tol, inside = LOG_TOL * np.maximum(1, -np.log(q)), np.abs(x) < 1e300
    found = image.logsf(0.5 - 2 * x)
    between = (law.logcdf(x - step) - tol <= found) & (found <= law.logcdf(x + step) + tol)
    require(between | ~inside, x=x)
    means = law.expected_shortfall(q[::8])
    allowed = np.nan_to_num(MEAN_TOL * (np.abs(means) + 1 + abs(law.median())))
    require_close(image.expected_shortfall(q[::8], "upper"), 0.5 - 2 * means, allowed, q=q[::8])


def the_draws_follow_the_quantiles(law, q):
    n, p = 4000, np.linspace(0.02, 0.98, 25)
    draws, (low, high) = np.sort(law.rvs(n, rng=0)), around(law.ppf(p))
    least, most = stats.binom.interval(1 - 1e-7, n, p)
    below, reached = np.searchsorted(draws, low), np.searchsorted(draws, high, "right")
    require((below <= most) & (reached >= least), q=p, below=below, reached=reached)


def the_law_can_be_saved(law, q):
    assert pickle.loads(pickle.dumps(law)) == from_json(law.to_json()) == law


IDENTITIES = [
    the_tails_are_complements_and_the_logs_are_logs,
    the_quantiles_invert_the_tails,
    the_ends_and_the_median_are_quantiles,
    the_density_integrates_to_the_tails,
    the_hazard_is_the_density_over_the_tail,
    the_shortfall_is_the_mean_of_the_quantiles,
    the_two_tails_make_up_the_mean,
    a_truncated_part_has_the_tails_and_moments_of_its_quantiles,
    the_variance_is_that_within_and_between_two_parts,
    an_affine_map_moves_every_function,
    the_draws_follow_the_quantiles,
    the_law_can_be_saved,
]


def case(name, seed, count):
    """A law of this line, with its levels."""
    rng = np.random.default_rng([seed, *name.encode()])
    return LAWS[name](rng), levels(count, rng)


def check(identity, law, q):
    # Infinities are in the identities' domain, and NaN fails them without a warning's help.
    with np.errstate(all="ignore"):
        identity(law, q)
