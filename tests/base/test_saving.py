"""JSON and pickles.

The files in tests/saved/ were written by the first release and must always load: never
regenerate them. Running this module as a script writes the JSON and the pickles that are missing.
"""

import copy
import io
import json
import math
import pickle
import warnings
from functools import cache
from pathlib import Path

import alphastable as ast
import numpy as np
import pytest
from alphastable import Elliptical, FitResult, Mixture, Spectral, Stable, from_json
from alphastable._base.value import formats
from hypothesis import given, settings
from hypothesis import strategies as st

SAVED = Path(__file__).parents[1] / "saved"
STABLE = Stable(1.1, -1 / 3, loc=1e-320, scale=math.pi, param=1)
ELLIPTICAL = Elliptical(1.3, [[2, 0.1], [0.1, 1 / 3]], [0.7, -1])
SPECTRAL = Spectral(1.4, [0.1, 0.2, 0.7], loc=[0, 1e-3])
CLUSTERS = Mixture([ELLIPTICAL, Elliptical(1.8, np.eye(2), 12)], [0.4999999, 0.5])
MAKERS = {
    "stable": lambda: STABLE,
    "stable_array": lambda: Stable([[0.1], [2]], [0.1, 0.2, 0.3]),
    "stable_empty": lambda: Stable(np.ones((0, 3))),
    "truncated": lambda: STABLE.truncate(-math.inf, 0.1),
    "mixture": lambda: Mixture([STABLE, Stable(2), Stable(1)]),
    "stream": lambda: STABLE.truncate(0, 9).stream(rng=0),
    "elliptical": lambda: ELLIPTICAL,
    "elliptical_mixture": lambda: CLUSTERS,
    "spectral": lambda: SPECTRAL,
    "levy_motion": lambda: ast.LevyMotion(SPECTRAL),
    "ornstein_uhlenbeck": lambda: ast.OrnsteinUhlenbeck(STABLE, 0.1),
    "stable_fit": lambda: ast.fit(ast.datasets.guinea_pigs(), name="NaN"),
    "truncated_fit": lambda: ast.fit(
        ast.datasets.galaxy(), beta=0, param=1, bounds=(5, math.inf), weights=[1, 2] * 41
    ),
    "censored_fit": lambda: ast.fit(
        ast.datasets.guinea_pigs(), censored=(None, [300, 400] * 36), resolution=1
    ),
    "regression_fit": lambda: ast.fit_regression(
        "y ~ center(x) + NaN",
        {"y": STABLE.rvs(60, rng=0), "x": np.arange(60), "NaN": ["NaN", "b"] * 30},
        "~ x",
    ),
    "mixture_fit": lambda: ast.fit_mixture(ast.datasets.galaxy(), [1, 2], n_init=2),
    "elliptical_fit": lambda: ast.fit_elliptical(ELLIPTICAL.rvs(40, rng=0), columns=["é", "NaN"]),
    "elliptical_mixture_fit": lambda: ast.fit_mixture(CLUSTERS.rvs(60, rng=0), 2, "elliptical"),
    "spectral_fit": lambda: ast.fit_spectral(SPECTRAL.rvs(40, rng=0), 3),
    "process_fit": lambda: ast.fit_process(
        ast.datasets.abbey_prices(), np.arange(50).astype("M8[D]"), "ou", beta=0
    ),
    "many_fits": lambda: ast.fit_many({"pigs": ast.datasets.guinea_pigs(), "none": []}),
    "goodness_of_fit": lambda: make("stable_fit").gof(9),
    "tempered": lambda: ast.Tempered(1.2, [0.1, 1], left=0.3, right=0, scale=2),
    "tempered_fit": lambda: ast.fit(STABLE.rvs(60, rng=1), law="tempered", alpha=1.2, beta=0),
    "deductible_fit": lambda: ast.fit(ast.datasets.guinea_pigs(), bounds=([0, 5] * 36, None)),
    "arma": lambda: ast.Arma(Stable(1.5), [0.5, -0.2], 0.3, mu=1),
    "garch": lambda: ast.Garch(Stable(1.8, scale=0.5**0.5), 0.1, 0.05, 0.8, 0.1, ar=0.2),
    "arma_fit": lambda: ast.fit_arma(make("arma").paths(80, rng=0), 2),
    "garch_fit": lambda: ast.fit_garch(make("garch").paths(200, rng=0), beta=0),
    "garch_windows": lambda: ast.fit_rolling(make("garch_fit").data, 150, 25, model=ast.fit_garch),
    "comparison": lambda: ast.compare(ast.datasets.galaxy(), ["stable", "norm"]),
    "tail_index": lambda: ast.tail_index(STABLE.rvs(200, rng=0)),
    "backtest": lambda: ast.backtest(STABLE.rvs(60, rng=0), STABLE, 0.1),
    "backtests": lambda: ast.backtest(STABLE.rvs(60, rng=0), {"a": STABLE, "b": Stable(2)}, 0.1),
    "radius": lambda: ELLIPTICAL.radius,
    "conditional": lambda: ELLIPTICAL.conditional({0: -10}),
    "conditional_projection": lambda: make("conditional").project([2]),
}


@cache
def make(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ast.FitWarning)
        return MAKERS[kind]()


def saved(kind):
    return (SAVED / f"{kind}.json").read_text()


def strictly(text):
    return json.loads(text, parse_constant=pytest.fail)


def holds(new, old):
    """Whether a document has all that an older one had."""
    if isinstance(old, dict):
        return all(name in new and holds(new[name], item) for name, item in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def use(value):
    if isinstance(value, FitResult):
        return value.summary(), value._repr_html_(), value.cov.tobytes(), repr(value.conf_int())
    return repr(value)


@pytest.mark.parametrize("kind", MAKERS)
def test_everything_returns_exactly(kind):
    value = make(kind)
    text = value.to_json()
    assert strictly(text)["format"] == formats.current()
    for restored in (from_json(text), pickle.loads(pickle.dumps(value)), copy.deepcopy(value)):
        assert restored == value
        assert hash(restored) == hash(value)
        assert restored.to_json() == text
        assert use(restored) == use(value)
        if isinstance(value, FitResult):
            assert not restored.data.flags.writeable


@pytest.mark.parametrize("kind", MAKERS)
def test_saved_files_still_load(kind):
    restored = from_json(saved(kind))
    assert type(restored) is type(make(kind))
    assert holds(
        strictly(restored.to_json()), strictly(saved(kind)) | {"format": formats.current()}
    )
    otherwise = ("truncated_fit", "spectral_fit", "censored_fit", "process_fit")
    otherwise += ("deductible_fit", "arma_fit", "garch_fit")
    if isinstance(restored, FitResult) and kind not in otherwise:
        assert restored.loglik == pytest.approx(restored.dist.logpdf(restored.data).sum())


def unpickled(kind):
    return pickle.loads((SAVED / "pickles" / f"{kind}.pickle").read_bytes())


@pytest.mark.parametrize("kind", MAKERS)
def test_saved_pickles_still_load(kind):
    restored = unpickled(kind)
    assert restored == from_json(saved(kind))
    assert use(restored) == use(from_json(saved(kind)))


def test_pickled_classes_functions_and_warnings_still_load():
    names = unpickled("names")
    assert len(names) == 23
    assert names == {name: getattr(ast, name) for name in names}
    assert list(map(type, unpickled("warnings"))) == [ast.FitWarning, ast.ConvergenceWarning]


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_pickled_estimator_still_predicts():
    model, y = unpickled("estimator"), ast.datasets.galaxy()[:, None]
    assert model.score(y) == pytest.approx(model.lower_bound_, abs=1e-9)
    assert model.fit(y).converged_


@pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "2.0.0",
    reason="SciPy pickled NumPy 2's RandomState with the law, and NumPy 1 cannot read that",
)
def test_a_pickled_scipy_law_still_loads():
    assert unpickled("frozen").cdf(3) == pytest.approx(Stable(1.5, 0.5).cdf(1), rel=1e-12)


@pytest.mark.parametrize("kind", MAKERS)
def test_a_pickle_names_nothing_private(kind):
    named = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    Spy(io.BytesIO(pickle.dumps(make(kind)))).load()
    ours = {(module, name) for module, name in named if module.startswith("alphastable")}
    assert ours
    assert ours <= {("alphastable", name) for name in ast.__all__}


def test_a_migration_serves_json_and_pickles_at_any_depth(monkeypatch):
    def halve(kind, fields):
        return {**fields, "alpha": fields["alpha"] / 2} if kind == "Stable" else fields

    recent = pickle.dumps(make("mixture"))
    monkeypatch.setattr(formats, "MIGRATIONS", [*formats.MIGRATIONS, halve])
    for old in (from_json(saved("mixture")), unpickled("mixture"), pickle.loads(recent)):
        assert [law.alpha for law in old.components] == [0.55, 1, 0.5]
        assert from_json(old.to_json()) == pickle.loads(pickle.dumps(old)) == old
    newer = pickle.dumps(STABLE)
    monkeypatch.undo()
    with pytest.raises(ValueError, match="newer"):
        pickle.loads(newer)


def test_a_result_has_its_headline_at_the_top_level():
    result = make("stable_fit")
    document = strictly(result.to_json())
    expected = {
        "name": "NaN",
        "params": result.params,
        "loglik": result.loglik,
        "nobs": 72,
        "param": 0,
    }
    assert {key: document[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STABLE.to_json()[:-9], "not valid JSON"),
        (b"\xff\xfe\xfd", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[1]", 'no valid "format"'),
        ('{"format": 99}', "newer"),
        ('{"format": 1, "type": "Normal"}', "not a type of law"),
        ('{"format": 1, "type": "Stable", "alpha": 1.5}', "lacks the field 'beta'"),
        (STABLE.to_json().replace("1.1", "2.1"), "damaged: alpha must be"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_damaged_or_newer_text(text, message):
    with pytest.raises(ValueError, match=message):
        from_json(text)


def test_an_edited_estimate_is_noticed():
    document = json.loads(saved("stable_fit"))
    document["params"]["alpha"] = 1.0
    with pytest.raises(ValueError, match="params does not agree"):
        from_json(json.dumps(document))


@settings(max_examples=600)
@given(st.sampled_from(list(MAKERS)), st.data())
def test_any_damage_gives_a_value_error_or_a_usable_object(kind, data):
    node = document = json.loads(saved(kind))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.booleans())):
            break
        node = node[key]
    junk = [None, True, -1, 0.5, 1e308, 10**400, "NaN", "Value", "FitResult", [], [[1]], {}]
    if data.draw(st.booleans()):
        node[key] = data.draw(st.sampled_from(junk))
    else:
        del node[key]
    try:
        restored = from_json(json.dumps(document))
    except ValueError:
        return
    use(restored)
    assert from_json(restored.to_json()) == restored


if __name__ == "__main__":
    SAVED.mkdir(exist_ok=True)
    for name in MAKERS:
        if not (SAVED / f"{name}.json").exists():
            text = make(name).to_json()
            (SAVED / f"{name}.json").write_text(text + "\n")
        if not (SAVED / "pickles" / f"{name}.pickle").exists():
            (SAVED / "pickles" / f"{name}.pickle").write_bytes(
                pickle.dumps(from_json(saved(name)), 4)
            )
