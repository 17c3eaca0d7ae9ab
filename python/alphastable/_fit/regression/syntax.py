"""Reading a formula: which columns it uses, and how.

formulaic never sees a column's name. Each use of a column gets an alias, so that no name can be
taken for a number, a function, the intercept or another name. The aliases are spelled out again in
the names of the coefficients, and in errors.
"""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Collection, Container, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from alphastable._fit.regression import libraries, limits, safety
from alphastable._fit.regression.columns import View

_ALIAS = re.compile(r"_alias_\d+_")
_TEXT_OR_BACKTICKED = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]*)`""")
_MODULES = ("np", "contr")
_CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly")
_BASES = ("poly", "bs", "cr", "cs", "cc")
_BITWISE = ast.BitAnd | ast.BitOr | ast.BitXor | ast.Invert
# These take whole numbers to whole numbers.
_WHOLE_OPERATORS = ast.Add | ast.Sub | ast.Mult | ast.FloorDiv | ast.Mod | ast.USub | ast.UAdd
_WHOLE_FUNCTIONS = re.compile(r"I|lag|abs|np\.(abs|absolute|sign|minimum|maximum|clip|where)")


class Variable(NamedTuple):
    """One use of a column."""

    column: str
    spelling: str
    view: View = "float"
    lag: int = 0
    # formulaic keeps the state of only one of two calls in a factor that read alike.
    repeat: int = 0


class Formula:
    """A formula over some columns. Until `parse`, none of its code has been run."""

    def __init__(self, text: str, columns: Collection[str]) -> None:
        self.text, self._columns = text, columns
        self._aliases: dict[Variable, str] = {}
        self._variables: dict[str, Variable] = {}
        self._code: list[str] = []
        self.named_in_code: set[str] = set()
        self.response: set[str] = set()
        self.has_dot = False
        with self.evaluating():
            self._words = list(map(self._rewritten, _tokens(text)))

    @property
    def named(self) -> set[str]:
        """The names that stand in the text, whether or not there are such columns."""
        return {variable.column for variable in self._aliases}

    def parse(self, dotted: Iterable[str]) -> Any:
        """formulaic's terms, in which a dot stands for the columns `dotted`."""
        names = list(dotted) if self.has_dot else []
        available = [self._alias(Variable(name, name)) for name in names]
        formulaic, text = libraries.formulaic(), " ".join(self._words)
        with self.evaluating():
            tree = formulaic.parser.DefaultFormulaParser().get_ast(text)
        limits.check_expansion(tree, len(names))
        with self.evaluating():
            context = {"__formulaic_variables_available__": available}
            terms = formulaic.Formula.from_spec(text, context=context)
        for variable in self.variables(factors(terms)).values():
            if variable.column not in self._columns:
                raise safety.no_column(variable.column, list(self._columns))
        return terms

    def check_safe(self) -> None:
        for code in self._code:
            safety.check_code(code, self._columns)
        # It is the rewritten code that is parsed, and the parser's version of it that is run.
        with self.evaluating():
            rewritten = list(_tokens(" ".join(self._words)))
        for token in rewritten:
            if token.kind is token.Kind.PYTHON:
                safety.check_code(token.token, self._variables)
        for factor in factors(self.parse(())):
            safety.check_code(factor.expr, self._variables)

    def variables(self, used: Iterable[Any]) -> dict[str, Variable]:
        """Those of some factors, by alias."""
        aliases = (alias for factor in used for alias in _ALIAS.findall(factor.expr))
        return {alias: self._variables[alias] for alias in aliases if alias in self._variables}

    def spelled(self, text: str) -> str:
        known = self._variables
        return _ALIAS.sub(lambda x: known[x[0]].spelling if x[0] in known else x[0], text)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """Make whatever the formula's code raises a ValueError of one line."""
        libraries.formulaic()
        try:
            with np.errstate(all="ignore"):
                yield
        except (MemoryError, Warning):
            raise
        except Exception as error:
            cause = self.spelled(str(error).partition("\n")[0])
            raise ValueError(f"the formula {self.text!r} cannot be evaluated: {cause}") from None

    def _alias(self, variable: Variable) -> str:
        alias = self._aliases.setdefault(variable, f"_alias_{len(self._aliases)}_")
        self._variables[alias] = variable
        return alias

    def _rewritten(self, token: Any) -> str:
        text: str = token.token
        if token.kind is token.Kind.NAME:
            return self._alias(Variable(text, text))
        if token.kind is token.Kind.PYTHON:
            return f"{{{self._rewritten_code(text)}}}"
        self.has_dot |= text == "."
        if token.kind is not token.Kind.OPERATOR:
            return text
        if "~" in text:
            self.response = self.named
        return f"%{text}%" if text.isalnum() else text

    def _rewritten_code(self, code: str) -> str:
        quoted: dict[str, str] = {}
        repeats: Counter[str] = Counter()

        def identifier(found: re.Match[str]) -> str:
            if found[1] is None:
                return found[0]
            quoted[name := f"_quoted_{len(quoted)}_"] = found[1]
            return f" {name} "

        def alias(column: str, spelling: str, view: View, lag: int) -> ast.Name:
            self.named_in_code.add(column)
            variable = Variable(column, spelling, view, lag, repeats[column])
            repeats[column] += 1
            return ast.Name(self._alias(variable))

        def visit(node: Any, view: View, lag: int) -> Any:
            match node:
                case ast.Name(name) if name in quoted:
                    return alias(quoted[name], f"`{quoted[name]}`", view, lag)
                case ast.Name(name) if name in self._columns and node not in bound:
                    return alias(name, name, view, lag)
                case ast.Call(ast.Name("Q"), [ast.Constant(str(column))]):
                    return alias(column, ast.unparse(node), view, lag)
                case ast.Attribute(ast.Name(name)) if name in _MODULES:
                    return node
                case ast.Call():
                    return call(node, view, lag)
            view = _view_within(node, view)
            for field, value in ast.iter_fields(node):
                if isinstance(value, list):
                    value[:] = (visit(x, view, lag) if isinstance(x, ast.AST) else x for x in value)
                elif isinstance(value, ast.AST):
                    setattr(node, field, visit(value, "bits" if field == "slice" else view, lag))
            return node

        def call(node: ast.Call, view: View, lag: int) -> ast.Call:
            function = ast.unparse(node.func)
            _check_basis(function, node)
            lag += _lag(node) if function == "lag" else 0
            if not isinstance(node.func, ast.Name) or function in quoted:
                node.func = visit(node.func, "float", lag)
            view = _view_of_arguments(function, view)

            def argument(value: ast.expr, place: int | str | None) -> Any:
                of_contrasts = function == "C" and place in (1, "contrasts")
                named = of_contrasts and ast.unparse(value) in _CONTRASTS
                return value if named else visit(value, view, lag)

            node.args = [argument(value, place) for place, value in enumerate(node.args)]
            for word in node.keywords:
                word.value = argument(word.value, word.arg)
            return node

        self._code.append(code)
        tree = ast.parse(_TEXT_OR_BACKTICKED.sub(identifier, code).strip(), mode="eval")
        bound = set(_bound_names(tree))
        return ast.unparse(visit(tree.body, "float", 0))


def _bound_names(tree: ast.AST) -> Iterator[ast.Name]:
    """Those that are variables of a lambda or of a comprehension, and so are not columns."""

    def names(*nodes: ast.AST) -> set[ast.Name]:
        return {x for node in nodes for x in ast.walk(node) if isinstance(x, ast.Name)}

    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            own, scope = {x.arg for x in node.args.args}, names(node.body)
        elif loops := getattr(node, "generators", None):
            own = {x.id for x in names(*(loop.target for loop in loops))}
            scope = names(node) - names(loops[0].iter)
        else:
            continue
        yield from (x for x in scope if x.id in own)


def _view_within(node: ast.AST, view: View) -> View:
    """Numbers are floats, except on their way to a level, a comparison or a bitwise operator."""
    operator = getattr(node, "op", None)
    if isinstance(operator, _BITWISE):
        return "bits"
    stays_whole = view == "exact" and isinstance(operator, _WHOLE_OPERATORS)
    return "exact" if stays_whole or isinstance(node, ast.Compare) else "float"


def _view_of_arguments(function: str, view: View) -> View:
    if function == "C" or (view == "exact" and _WHOLE_FUNCTIONS.fullmatch(function)):
        return "exact"
    if function == "lag":
        return view
    # A column's own methods, such as `where`, insist on flags.
    return "bits" if "." in function and not function.startswith("np.") else "float"


def _lag(call: ast.Call) -> int:
    given = [*call.args[1:], *(word.value for word in call.keywords)]
    steps = ast.unparse(given[0]) if given else "1"
    if given[1:] or not re.fullmatch(r"[-+]?\d+", steps):
        raise ValueError(f"lag takes a column and a whole number, got {ast.unparse(call)}")
    return int(steps)


def _check_basis(function: str, call: ast.Call) -> None:
    sizes = [*call.args[1:2], *(x.value for x in call.keywords if x.arg in ("df", "degree"))]
    for size in sizes if function in _BASES else ():
        if isinstance(size, ast.Constant) and isinstance(size.value, int):
            limits.check_coefficients(size.value, function)


def _tokens(text: str) -> Iterator[Any]:
    yield from libraries.formulaic().parser.algos.tokenize(text)


def factors(terms: Any) -> Iterator[Any]:
    """Those of every term, on every side of a formula, but for plain numbers."""
    if hasattr(terms, "factors"):
        yield from (factor for factor in terms.factors if factor.eval_method.value != "literal")
    else:
        for part in terms:
            yield from factors(part)


def used_columns(texts: list[str], names: list[str], dotted: Container[str] = ()) -> list[str]:
    """Those of the columns that the formulas refer to. A dot refers to all that are `dotted`."""
    formulas = [Formula(text, names) for text in texts]
    named = {name for formula in formulas for name in formula.named}
    every = any(formula.has_dot for formula in formulas)
    return [name for name in names if name in named or (every and name in dotted)]


def check_safe(text: str, columns: list[str]) -> None:
    """Raise ValueError if the formula would run anything but the functions that are allowed."""
    Formula(text, columns).check_safe()
