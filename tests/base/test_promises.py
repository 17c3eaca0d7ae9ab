"""What a released version offered still holds: its names and arguments, and a seed's draws.

tests/saved/interface.json and draws.json only ever grow. Running this module as a script adds
what they lack, which is part of making a release.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from alphastable import (
    Arma,
    Elliptical,
    Garch,
    LevyMotion,
    Mixture,
    OrnsteinUhlenbeck,
    Spectral,
    Stable,
    Tempered,
    compat,
)
from alphastable._cli import main
from alphastable.arch import StableNoise
from numpy.testing import assert_allclose

SAVED = Path(__file__).parents[1] / "saved"
MODULES = [f"alphastable{name}" for name in ("", ".datasets", ".compat", ".sklearn", ".arch")]
OPERATORS = ("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "neg", "pos", "len", "getitem")
# Past the first block and the first chunk, each of which begins a stream of its own.
LONG = 600_000
PLANE = Elliptical(1.3, [[2, 0.5], [0.5, 1]], [1, -1])
TIMES = np.linspace(0, 3, 200) ** 2
TEMPERED = Tempered(1.2, 0.1, left=0.3, right=0.4)
DRAWS = {
    **{
        f"Stable({alpha}, {beta}, param={param})": partial(
            Stable(alpha, beta, loc=1, scale=2, param=param).rvs, LONG, rng=0
        )
        for alpha, beta in [(0.3, -0.4), (0.7, 1), (1, 0.5), (1.5, 0.5), (2, 0)]
        for param in (0, 1)
    },
    "one draw": lambda: Stable(1.5).rvs(rng=1),
    "a generator, twice": lambda: [
        Stable(1.5).rvs(100, rng=rng) for rng in [np.random.default_rng(2)] * 2
    ],
    "other generators": lambda: [
        Stable(1.5).rvs(9, rng=np.random.Generator(kind(3)))
        for kind in (np.random.MT19937, np.random.Philox, np.random.SFC64, np.random.PCG64DXSM)
    ],
    "a scale for each": lambda: Stable(1.5, 0.5, scale=np.linspace(1, 2, LONG)).rvs(rng=4),
    "a scale for each, at alpha 1 in S1": lambda: Stable(
        1, 0.5, loc=np.arange(999), scale=np.linspace(1, 2, 999), param=1
    ).rvs(rng=4),
    "a law for each": lambda: Stable(np.linspace(0.2, 2, 40_000), -0.3).rvs(rng=5),
    "a few of each law": lambda: Stable([0.6, 1.2, 1.8], 0.5).rvs((50, 3), rng=6),
    "many of each law": lambda: Stable([0.6, 1.2, 1.8], 0.5).rvs((5000, 3), rng=6),
    "many of each scale": lambda: Stable(1.2, scale=[[1], [2]]).rvs((2, 5000), rng=6),
    "truncated": lambda: Stable(1.5, 0.5).truncate(-1, 30).rvs(LONG, rng=7),
    "truncated, few": lambda: Stable(0.8, -0.2).truncate(5, np.inf).rvs(9, rng=7),
    "truncated, narrow": lambda: Stable(1.5, 0.5).truncate(1, 1.001).rvs(999, rng=7),
    "mixture": lambda: Mixture([Stable(1.2), Stable(1.8, loc=9)], [0.3, 0.7]).rvs(LONG, rng=8),
    "elliptical": lambda: PLANE.rvs(LONG, rng=9),
    "elliptical mixture": lambda: Mixture([PLANE, Elliptical(2, np.eye(2))]).rvs(999, rng=10),
    "spectral": lambda: Spectral(1.4, [0.1, 0.2, 0.7], loc=[0, 1]).rvs(LONG, rng=11),
    "spectral at alpha 1": lambda: Spectral(1, [0.1, 0.2, 0.7]).rvs(999, rng=11),
    "stream": lambda: Stable(1.5, 0.5).stream(rng=18)[:LONG],
    "stream, far along": lambda: Stable(0.7, 1).stream(rng=18)[2**63 + 1 : 2**63 + 999],
    "stream of a truncated law": lambda: Stable(1.5).truncate(1, 30).stream(rng=19)[:999],
    "motion": lambda: LevyMotion(Stable(1.5, 0.5)).paths(TIMES, 3000, rng=14),
    "motion at alpha 1 in S1": lambda: LevyMotion(Stable(1, 0.5, param=1)).paths(TIMES, 9, rng=14),
    "elliptical motion": lambda: LevyMotion(PLANE).paths(TIMES, 999, rng=15),
    "spectral motion": lambda: LevyMotion(Spectral(1.4, [0.1, 0.2, 0.7])).paths(TIMES, 999, rng=15),
    "reversion": lambda: OrnsteinUhlenbeck(Stable(0.8, 1), 0.3).paths(TIMES, 3000, rng=16),
    "tempered": lambda: TEMPERED.rvs(LONG, rng=20),
    "tempered, few": lambda: TEMPERED.rvs(9, rng=20),
    "tempered motion": lambda: LevyMotion(TEMPERED).paths(TIMES, 99, rng=21),
    "arma": lambda: Arma(Stable(1.5, 0.5), 0.5, 0.3).paths(50, 99, rng=22),
    "garch": lambda: Garch(Stable(1.8, scale=0.7), 0.1, 0.05, 0.8, 0.1).paths(50, 99, rng=23),
    "radius": lambda: PLANE.radius.rvs(999, rng=24),
    "conditional": lambda: PLANE.conditional({0: -10}).rvs(999, rng=25),
    "noise for arch": lambda: StableNoise(seed=17).simulate([1.7, -0.3])(999),
    "urstab": lambda: compat.urstab(99, 1.3, 0.5, 2, 0, 1, rng=12),
    "urstab_trunc": lambda: compat.urstab_trunc(99, 1.3, 0.5, 2, 0, -5, 5, 0, rng=12),
    "mrstab": lambda: compat.mrstab(99, 4, 1.3, [0.1, 0.5, 0.5, 0.1], [0, 0], rng=12),
    "mrstab_elliptical": lambda: compat.mrstab_elliptical(99, 1.3, np.eye(2), [0, 0], rng=12),
    "levy_stable": lambda: compat.levy_stable.rvs(1.5, 0.5, size=99, random_state=13),
}


def saved(name):
    path = SAVED / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def some(draws):
    """A dozen of the draws, from the first to the last."""
    flat = np.ravel(draws)
    return flat[np.linspace(0, flat.size - 1, 12).astype(int)].tolist()


def arguments(item):
    """The name, kind and default of each public argument; None for what is not called."""
    is_warning = inspect.isclass(item) and issubclass(item, Warning)
    if is_warning or not (inspect.isfunction(item) or inspect.isclass(item)):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(item).parameters.values()
        if not p.name.startswith("_")
    ]


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("alphastable")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if name[0] != "_" or name.strip("_") in OPERATORS)


def flags():
    """The options of each command, as argparse is told of them."""
    found, add = {}, argparse.ArgumentParser.parse_args

    def record(parser, words):
        for name, command in parser._subparsers._group_actions[0].choices.items():
            for action in command._actions:
                for flag in action.option_strings:
                    for choice in ("", *(action.choices or ())):
                        found[f"alphastable {name} {flag} {choice}".strip()] = None
        return add(parser, words)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(argparse.ArgumentParser, "parse_args", record)
        main(["sample", "--alpha", "1", "-n", "0"])
    return found


def interface():
    found = flags()
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(item)
            for member in members(item) if inspect.isclass(item) else ():
                found[f"{path}.{member}"] = arguments(getattr(item, member, None))
    return found


def accepts(new, old):
    """Whether every call that suited the old arguments means the same to the new."""
    positional = [argument[0] for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
    still = [argument[0] for argument in new if argument[1] == "POSITIONAL_OR_KEYWORD"]
    defaults, before = ({name: default for name, _, default in args} for args in (new, old))
    required = {name for name, kind, default in new if default is None and "VAR" not in kind}
    return (
        still[: len(positional)] == positional
        and required <= before.keys()
        and all(name in defaults and d in (None, defaults[name]) for name, d in before.items())
    )


def test_every_released_name_and_argument_still_exists():
    released, now = saved("interface"), interface()
    assert len(released) > 200
    assert sorted(released.keys() - now.keys()) == []
    assert [name for name, old in released.items() if old and not accepts(now[name], old)] == []


def test_a_changed_signature_would_be_noticed():
    old = arguments(lambda a, b=1, *, c=2: None)
    assert accepts(arguments(lambda a, b=1, d=0, *, c=2, e=3: None), old)
    broken = (
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=2, *, c=2: None,
        lambda a, b=1: None,
        lambda a, *, b=1, c=2: None,
        lambda a, b=1, *, c=2, e: None,
    )
    assert not any(accepts(arguments(function), old) for function in broken)


@pytest.mark.parametrize("name", DRAWS)
def test_a_seed_keeps_its_draws(name):
    # Processors differ in their rounding.
    assert_allclose(some(DRAWS[name]()), saved("draws")[name], rtol=1e-11)


if __name__ == "__main__":
    for name, now in [
        ("interface", interface()),
        ("draws", {n: some(d()) for n, d in DRAWS.items()}),
    ]:
        lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in {**now, **saved(name)}.items())
        (SAVED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
