"""Tables in the docs that a benchmark keeps up to date, between `<!-- begin NAME -->` and `<!-- end NAME -->`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from .harness import ROOT

ACCURACY_PAGE = ROOT / "docs" / "accuracy.md"


def write_section(name: str, text: str, page: Path = ACCURACY_PAGE) -> None:
    """Replace what lies between the markers. The words around them are written by hand."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    before, _, rest = page.read_text(encoding="utf-8").partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"{page} lacks the markers {begin} and {end}.")
    page.write_text(f"{before}{begin}\n{text.strip()}\n{end}{after}", encoding="utf-8")


def table(titles: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 2) -> str:
    """Markdown. None and NaN leave a cell empty."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.{decimals}f}"
        return "" if value is None else str(value)

    lines = [titles, ["---"] * len(titles), *([cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
