"""The optional libraries behind formulas, which are imported on first use."""

from typing import Any


def formulaic() -> Any:
    try:
        import formulaic.materializers
        import formulaic.parser.algos
        import formulaic.transforms
        import formulaic.utils.null_handling
        import formulaic.utils.stateful_transforms
    except ImportError as error:
        raise ImportError(
            'formulas need formulaic: pip install formulaic, or pip install ".[formula]" in a clone'
        ) from error
    return formulaic


def pandas() -> Any:
    """It comes with formulaic."""
    formulaic()
    import pandas

    return pandas
