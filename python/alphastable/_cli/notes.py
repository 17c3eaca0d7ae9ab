"""The notes of many fits: a word for each in a table, and a key below it."""

from collections.abc import Iterable, Mapping, Sequence

from alphastable._fit.result.notes import Fault, Note

_MEANINGS = {
    Fault.MISFIT: "the law fits badly; alphastable check compares others, such as --law tempered",
    Fault.PRICES: "the values do not look independent; if they are prices, give --returns log",
    Fault.AUTOCORRELATION: "the values or residuals are dependent; try --arma, or a higher order",
    Fault.CLUSTERING: "the volatility comes in clusters; --garch (fit_garch) models it",
}


def cell(notes: Iterable[Note]) -> str:
    """Return one word without spaces, so that a table still splits on them."""
    return ",".join(note.fault for note in notes) or "-"


def print_key(findings: Sequence[Sequence[Note]], own: Mapping[Fault, str] | None = None) -> None:
    """Say what the words in the cells mean, if there are any. `own` has other meanings."""
    found = {note.fault for notes in findings for note in notes}
    if found:
        print(
            "",
            *(f"{x}: {text}." for x, text in (_MEANINGS | {**(own or {})}).items() if x in found),
            sep="\n",
        )
