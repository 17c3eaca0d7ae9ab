"""What a formula may do if it comes from a file or a command line: be data, and not code.

formulaic hands the Python within a formula to `eval`. Here that may be no more than arithmetic on
columns and calls of the functions below.
"""

import ast
import keyword
import re
import reprlib
from collections.abc import Collection

_NUMPY = (
    "abs absolute arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt ceil clip cos cosh exp "
    "exp2 expm1 floor hypot log log10 log1p log2 maximum minimum power reciprocal round sign sin "
    "sinh sqrt square tan tanh where"
)
_FORMULAIC = (
    "abs sqrt log log2 log10 exp exp2 I Q C center scale standardize poly bs cr cs cc lag "
    "Treatment Sum Helmert Diff Poly "
    "contr.treatment contr.SAS contr.sum contr.helmert contr.diff contr.poly"
)
FUNCTIONS = frozenset([*_FORMULAIC.split(), *(f"np.{name}" for name in _NUMPY.split())])
_CONSTANTS = ("np.pi", "np.e", "np.inf")
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.BitAnd, ast.BitOr)
# formulaic pastes an expression's text into other code, so nothing quoted may itself hold a quote.
_PLAINLY_QUOTED = re.compile(r"""(?:(['"`])[^'"`\\]*\1|[^'"`\\])*""")
_BACKTICKED = re.compile("`([^`]*)`")
_COLUMN = "a_quoted_column"


def check_code(code: str, columns: Collection[str]) -> None:
    """Raise ValueError unless this piece of Python from a formula is harmless."""

    def identifier(quoted: re.Match[str]) -> str:
        name = quoted[1]
        return f" {name if name.isidentifier() or keyword.iskeyword(name) else _COLUMN} "

    if not _PLAINLY_QUOTED.fullmatch(code):
        raise ValueError(f"the formula may not have quotes within quotes, or a backslash: {code}")
    try:
        tree = ast.parse(_BACKTICKED.sub(identifier, code).strip(), mode="eval").body
    except (SyntaxError, MemoryError):
        raise ValueError(f"the formula is not valid at {code}") from None
    _check(tree, [*columns, _COLUMN], is_argument=False)


def no_column(name: str, columns: Collection[str]) -> ValueError:
    return ValueError(f"the formula names {name!r}, but the columns are {reprlib.repr(columns)}")


def _check(node: ast.expr, columns: Collection[str], is_argument: bool) -> bool:
    """Returns whether the value depends on a column. Only an argument may be text or a list."""

    def each(*nodes: ast.expr, are_arguments: bool = False) -> bool:
        return sum(_check(part, columns, are_arguments) for part in nodes) > 0

    text = ast.unparse(node)
    match node:
        case ast.Name() if text in columns:
            return True
        case ast.Name() | ast.Attribute() if text in _CONSTANTS or text in FUNCTIONS:
            return False
        case ast.Constant(value) if is_argument or isinstance(value, int | float):
            return False
        case ast.List(items) | ast.Tuple(items) if is_argument:
            return each(*items, are_arguments=True)
        case ast.UnaryOp(_, operand):
            return each(operand)
        case ast.BinOp(left, operator, right) if isinstance(operator, _ARITHMETIC):
            return each(left, right)
        # A power of whole numbers alone can take for ever.
        case ast.BinOp(left, ast.Pow(), right) if each(left, right):
            return True
        case ast.Compare(left, _, others):
            return each(left, *others, are_arguments=True)
        case ast.Call(function, arguments, keywords):
            if ast.unparse(function) not in FUNCTIONS:
                raise ValueError(
                    f"the formula may call only a fixed list of functions, such as np.log, C and "
                    f"poly, and not {ast.unparse(function)}"
                )
            if all(word.arg and not word.arg.startswith("_") for word in keywords):
                values = (word.value for word in keywords)
                return each(*arguments, *values, are_arguments=True) or text.startswith("Q(")
    if isinstance(node, ast.Name):
        raise no_column(text, [name for name in columns if name != _COLUMN])
    raise ValueError(f"the formula may hold only columns, arithmetic and calls, and not {text}")
