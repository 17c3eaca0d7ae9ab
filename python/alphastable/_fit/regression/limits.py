"""The limit on the size of a regression."""

# A fit's memory grows as the square of their number, and its time as the cube.
MAX_COEFFICIENTS = 2000


def check_coefficients(count: int, source: str) -> None:
    if count > MAX_COEFFICIENTS:
        raise ValueError(
            f"a regression may have at most {MAX_COEFFICIENTS} coefficients, "
            f"but {source} would make {count}"
        )
