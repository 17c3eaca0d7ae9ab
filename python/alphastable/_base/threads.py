"""The size of the thread pool."""

from alphastable_rs import _native

from alphastable._base import checks

# Far above any machine's cores, and below the count at which starting threads fails.
_MAX_THREADS = 4096


def set_num_threads(n: int) -> None:
    """Use `n` threads for large calls. No result depends on `n`.

    Examples:
        >>> before = get_num_threads()
        >>> set_num_threads(1)
        >>> get_num_threads()
        1
        >>> set_num_threads(before)
    """
    _native.set_num_threads(checks.count("n", n, most=_MAX_THREADS))


def get_num_threads() -> int:
    """The number of threads in use: by default `RAYON_NUM_THREADS`, else the cores available.

    Examples:
        >>> get_num_threads() >= 1
        True
    """
    return _native.get_num_threads()
