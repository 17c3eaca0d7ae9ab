"""The commands and their options."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from alphastable import __version__
from alphastable._base import windows

_LAWS = ("stable", "tempered")
_SIGNED_OPTIONS = ("--alpha", "--beta", "--loc", "--scale", "--resolution", "--level")
_SIGNED_PAIRS = ("--bounds", "--censored")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the options, or raise ValueError."""
    # Without abbreviations, a new option cannot break a script.
    parser = _Parser(
        prog="alphastable",
        description="Fit and sample alpha-stable distributions.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"alphastable {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="{backtest,check,demo,fit,sample}"
    )

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    _backtest_options(command("backtest", "Test a model's forecasts of the value at risk."))
    _check_options(command("check", "Say which law fits each column, and what to do next."))
    command("demo", "Fit the embedded data sets.")
    _fit_options(command("fit", "Fit stable laws to the columns of a file."))
    _sample_options(command("sample", "Print random draws, one to a line."))
    return parser.parse_args(_with_negatives_attached(argv))


def _data_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="text, a workbook, JSON, Parquet or .npy, or packed; - for stdin",
    )
    add = parser.add_argument_group("data").add_argument
    add(
        "--column",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="columns by name, or by position from 1 (default: every numeric column)",
    )
    add(
        "--sheet",
        metavar="NAME",
        help="a workbook's sheet by name, or by position from 1 (default: the first with data)",
    )
    add("--returns", choices=("log", "simple"), help="the values are prices: fit their returns")
    add("--by", metavar="COLUMN", help="fit each group of a long table; none: it is one series")
    add(
        "--missing",
        nargs="+",
        action="extend",
        default=[],
        metavar="CODE",
        help="values that stand for a missing one, such as -99.99; none: keep all others",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where it is ambiguous")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read dates like 01/02/24")
    add(
        "--rows", choices=("oldest-first", "newest-first"), help="the order, whatever the dates say"
    )


def _backtest_options(parser: argparse.ArgumentParser) -> None:
    _data_options(parser)
    add = parser.add_argument_group("forecasts").add_argument
    span: dict[str, Any] = {"type": _window, "metavar": "N"}
    add("--window", **span, required=True, help="fit the last N values, or a span such as 365D")
    add("--step", **span, default=1, help="fit again every N values, or every span (default 1)")
    add("--level", type=float, default=0.01, metavar="Q", help="a hit's probability (default 0.01)")
    add(
        "--tail",
        choices=("lower", "upper"),
        default="lower",
        help="where the losses are (default lower)",
    )
    add(
        "--law",
        choices=_LAWS,
        action="append",
        help="the law (default stable); repeat to rank them",
    )
    add("--garch", action="store_true", help="let the volatility follow earlier values")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print a JSON list with one result for each backtest")
    add("--plot", metavar="OUT.png", help="save plots of the hits (.png, .pdf or .svg)")
    parser.set_defaults(arma=None)


def _check_options(parser: argparse.ArgumentParser) -> None:
    _data_options(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print a JSON list with the findings of each series")
    add("--plot", metavar="OUT.png", help="save plots of the laws (.png, .pdf or .svg)")
    parser.set_defaults(window=None, garch=False, arma=None)


def _fit_options(parser: argparse.ArgumentParser) -> None:
    _data_options(parser)
    add = parser.add_argument_group("model").add_argument
    add(
        "--method",
        choices=("ml", "em", "quantile", "cf", "ustat", "projection"),
        metavar="M",
        help="ml (default), em, quantile, cf or ustat; with --elliptical, em or projection",
    )
    add("--law", choices=_LAWS, default="stable", help="the law (default stable)")
    _add_param(add)
    add(
        "--mixture",
        type=_component_counts,
        metavar="K",
        help="fit a mixture of K laws; of a range such as 1-4, the best BIC wins",
    )
    add(
        "--family",
        choices=("symmetric", "cauchy", "skewed", "elliptical"),
        metavar="F",
        help="symmetric (beta = 0; default for a mixture), cauchy (alpha = 1), skewed (default "
        "for one law) or elliptical",
    )
    add("--elliptical", action="store_true", help="fit the columns jointly")
    add("--garch", action="store_true", help="let the volatility follow earlier values")
    add(
        "--arma",
        nargs=2,
        type=_natural,
        metavar=("AR", "MA"),
        help="let the centre follow so many earlier values and errors",
    )
    add(
        "--window",
        type=_window,
        metavar="N",
        help="fit every run of N consecutive values, or every span of time such as 365D",
    )
    add("--formula", metavar="F", help='fit a regression, such as "y ~ x + C(group)"')
    add("--scale-formula", metavar="F", help='the terms of its log scale, such as "~ abs(x)"')

    add = parser.add_argument_group("how the values were observed").add_argument
    pair: dict[str, Any] = {"nargs": 2, "type": float}
    add("--bounds", **pair, metavar=("A", "B"), help="only values in [A, B] were seen; inf will do")
    add(
        "--censored",
        **pair,
        metavar=("LOW", "HIGH"),
        help="a value at or past a limit is known only to lie there; -inf or inf for no limit",
    )
    add("--resolution", type=float, metavar="STEP", help="the step to which values were rounded")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print a JSON list with one result for each fit")
    add("--plot", metavar="OUT.png", help="save plots of the fits (.png, .pdf or .svg)")


def _sample_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--alpha", type=float, required=True, metavar="A", help="the tail index, in (0, 2]")
    add("--beta", type=float, default=0.0, metavar="B", help="the skewness, in [-1, 1] (default 0)")
    add("--loc", type=float, default=0.0, metavar="L", help="the location (default 0)")
    add("--scale", type=float, default=1.0, metavar="S", help="the scale (default 1)")
    _add_param(add)
    add("-n", type=_natural, required=True, help="the number of draws")
    add("--seed", type=_natural, metavar="N", help="makes the draws repeatable")


def _add_param(add: Callable[..., object]) -> None:
    add("--param", type=int, choices=(0, 1), default=0, help="the form: S0 (default) or S1")


def _natural(text: str) -> int:
    if match := re.fullmatch(r"(\d+)(?:e(\d\d?))?", text.replace("_", "").lower()):
        return int(match[1] + "0" * int(match[2] or 0))
    raise argparse.ArgumentTypeError(f"expected a whole number such as 1000 or 1e6, got {text!r}")


def _window(text: str) -> int | windows.Duration:
    try:
        return windows.length("it", text) if text[-1:].isalpha() else _natural(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _component_counts(text: str) -> range:
    if match := re.fullmatch(r"([1-9]\d*)(?:-(\d+))?", text):
        counts = range(int(match[1]), int(match[2] or match[1]) + 1)
        if counts:
            return counts
    raise argparse.ArgumentTypeError(f"expected a number from 1, or a range like 1-4, got {text!r}")


def _with_negatives_attached(argv: Sequence[str]) -> list[str]:
    """Write `--loc -1e3` as `--loc=-1e3`: argparse takes -1e3 for an option."""
    words: list[str] = []
    option = ""
    for word in argv:
        if option in _SIGNED_PAIRS and re.match(r"-([\d.]|inf)", word, re.IGNORECASE):
            # A pair cannot be attached, but a space hides the sign as well.
            word = f" {word}"
        elif not re.match(r"-[\d.]", word):
            option = word if word.startswith("--") else option
        elif words and words[-1] in (*_SIGNED_OPTIONS, "--missing"):
            word = f"{words.pop()}={word}"
        elif option == "--missing":
            word = f"{option}={word}"
        if option == "--missing" and word[:2] != "--" and words[-1].startswith("--missing="):
            word = f"{option}={word}"
        words.append(word)
    return words
