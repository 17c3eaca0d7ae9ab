"""Stand-ins for the R package alphastable and for SciPy's `levy_stable`.

They translate to the public interface; docs/migrating.md lists where their results differ from
the originals'.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from alphastable.compat._r import (
    mdstab_elliptical,
    mfitstab_elliptical,
    mfitstab_ustat,
    mrstab,
    mrstab_elliptical,
    udstab,
    ufitstab_cauchy,
    ufitstab_cauchy_mix,
    ufitstab_skew,
    ufitstab_sym,
    ufitstab_sym_mix,
    ufitstab_ustat,
    upstab,
    urstab,
    urstab_trunc,
)

__all__ = [
    "levy_stable",
    "mdstab_elliptical",
    "mfitstab_elliptical",
    "mfitstab_ustat",
    "mrstab",
    "mrstab_elliptical",
    "udstab",
    "ufitstab_cauchy",
    "ufitstab_cauchy_mix",
    "ufitstab_skew",
    "ufitstab_sym",
    "ufitstab_sym_mix",
    "ufitstab_ustat",
    "upstab",
    "urstab",
    "urstab_trunc",
]

if _TYPE_CHECKING:
    from alphastable.compat._scipy import levy_stable
else:

    def __getattr__(name: str) -> object:
        # scipy.stats takes several times as long to import as this whole package.
        if name == "levy_stable":
            from alphastable.compat._scipy import levy_stable

            return levy_stable
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
