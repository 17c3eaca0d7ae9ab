"""The limit on the size of a regression."""

import math
from typing import Any

# A fit's memory grows as the square of their number, and its time as the cube.
MAX_COEFFICIENTS = 2000
# Terms may repeat or be taken away, so a count made before they are written out gets this margin.
_MAX_TERMS = 5 * MAX_COEFFICIENTS


def check_coefficients(count: int, source: str) -> None:
    if count > MAX_COEFFICIENTS:
        raise ValueError(
            f"a regression may have at most {MAX_COEFFICIENTS} coefficients, "
            f"but {source} would make {count}"
        )


def check_expansion(tree: Any, dotted: int) -> None:
    """Refuse formulaic's tree of operators if it has far too many terms even to write out."""
    # A long sum is too deep for recursion.
    nodes, counts = [tree], dict[int, int]()
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    for node in reversed(nodes):
        parts = [counts[id(part)] for part in getattr(node, "args", ())]
        match node.operator.symbol if hasattr(node, "operator") else None:
            case None:
                count = 1
            case ".":
                count = dotted
            case ":":
                count = math.prod(parts)
            case "*":
                count = math.prod(part + 1 for part in parts) - 1
            case "**" | "^" if (power := getattr(node.args[1], "token", "")).isdecimal():
                orders = range(1, min(int(power), _MAX_TERMS.bit_length()) + 1)
                count = sum(math.comb(parts[0], order) for order in orders)
            case _:
                count = sum(parts)
        if count > _MAX_TERMS:
            check_coefficients(count, "the terms of the formula")
        counts[id(node)] = count
