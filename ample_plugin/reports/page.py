"""One self-contained HTML page: no scripts, no links to other files, fit to print and to hand to a customer.

Every method takes plain text. It is escaped here and nowhere else.
"""

from __future__ import annotations

import html
import math
import numbers
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Literal

from ..base.errors import AmpleError
from ..base.log import Digest
from .figures import NO_PLOTS, Draw, picture_uri

SUFFIXES = (".html", ".htm")
MISSING = "–"
Tone = Literal["good", "neutral", "caution"]

_STYLE = """
body{font:15px/1.5 system-ui,"Segoe UI",Roboto,Helvetica,Arial,sans-serif;color:#1d2530;background:#fff;
max-width:960px;margin:0 auto;padding:32px 24px;overflow-wrap:break-word}
h1{font-size:28px;line-height:1.2;margin:0 0 4px}
h2{font-size:20px;margin:36px 0 10px;padding-bottom:4px;border-bottom:1px solid #d5dae1}
h3{font-size:16px;margin:22px 0 6px}
p,ul{margin:8px 0}li{margin:3px 0}
.quiet,figcaption,footer{color:#56606d;font-size:13px}
.box{border-left:5px solid #0072b2;background:#eef5fa;padding:12px 18px;margin:20px 0;border-radius:4px}
.box.good{border-color:#009e73;background:#edf8f4}.box.caution{border-color:#e69f00;background:#fdf6e7}
.box .headline{font-size:18px;font-weight:600;margin-top:2px}
.keys{display:flex;flex-wrap:wrap;gap:12px;margin:16px 0}
.key{flex:1 1 150px;border:1px solid #d5dae1;border-radius:4px;padding:10px 14px}
.key b{display:block;font-size:25px;line-height:1.3}.key span{display:block}
.wide{overflow-x:auto}
table{border-collapse:collapse;width:100%;margin:10px 0;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:5px 10px;text-align:left;vertical-align:top;border-bottom:1px solid #e4e8ed}
thead th{border-bottom:2px solid #9aa4b1;vertical-align:bottom}
.number{text-align:right}td.number,td.name{white-space:nowrap}
.marked{font-weight:600;background:#eef5fa}
.facts th{width:30%;font-weight:400;color:#56606d}
figure{margin:18px 0}img{display:block;max-width:100%;margin:0 auto 4px}
summary{cursor:pointer}details{color:#56606d}
footer{margin-top:40px;padding-top:8px;border-top:1px solid #d5dae1}footer p{margin:4px 0}
@media print{body{max-width:none;padding:0;font-size:10.5pt;print-color-adjust:exact;-webkit-print-color-adjust:exact}
details::details-content{content-visibility:visible}
table{font-size:9pt}.wide{overflow:visible}h2,h3{break-after:avoid}figure,tr,.box,.keys{break-inside:avoid}}
"""


class Number(str):
    """A number that is already written out. Tables align it to the right."""


def number(value: float | None, decimals: int = 1, unit: str = "", signed: bool = False) -> Number:
    """A number for reading, such as '−1,204.5 dB'. None, NaN and infinity become a dash."""
    if value is None or not math.isfinite(value):
        return Number(MISSING)
    rounded = round(float(value), decimals) + 0.0  # no negative zero
    text = f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}".replace("-", "−")
    return Number(text + (unit if unit in ("", "%", "°") else f"\u00a0{unit}"))


class Page:
    """Build it from top to bottom, then `write` it."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._parts = [_tag("h1", title)]
        if subtitle:
            self.note(subtitle)

    def verdict(self, headline: str, details: Iterable[str] = (), tone: Tone = "neutral") -> None:
        """The conclusion, in a box."""
        body = _tag("p", headline, "headline") + "".join(_tag("p", detail) for detail in details)
        self._parts.append(f'<div class="box {_escape(tone)}">{body}</div>')

    def key_figures(self, figures: Iterable[Sequence[str]]) -> None:
        """A row of large numbers: each is (label, value) or (label, value, small print)."""
        cards = (
            _tag("span", label) + _tag("b", value) + "".join(_tag("span", note, "quiet") for note in notes)
            for label, value, *notes in figures
        )
        self._parts.append(
            '<div class="keys">' + "".join(f'<div class="key">{card}</div>' for card in cards) + "</div>"
        )

    def section(self, heading: str, introduction: str = "") -> None:
        self._parts.append(_tag("h2", heading))
        if introduction:
            self.text(introduction)

    def subsection(self, heading: str) -> None:
        self._parts.append(_tag("h3", heading))

    def text(self, paragraph: str) -> None:
        self._parts.append(_tag("p", paragraph))

    def note(self, paragraph: str) -> None:
        """Small print."""
        self._parts.append(_tag("p", paragraph, "quiet"))

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append(_list(items))

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Labels and their values, such as the inputs of a run."""
        rows = "".join(f"<tr>{_tag('th', label)}{_tag('td', value)}</tr>" for label, value in pairs)
        self._parts.append(f'<table class="facts">{rows}</table>')

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], marked: Collection[int] = (), max_rows: int = 200
    ) -> None:
        """Cells are text, None, counts, floats (one decimal) or `number`s. `marked` rows stand out."""
        every_row = list(rows)
        cells = [[_cell(value) for value in row] for row in every_row[:max_rows]]
        styles = [
            "number" if cells and all(isinstance(row[column], Number) or not row[column] for row in cells) else ""
            for column in range(len(header))
        ]
        head = "".join(_tag("th", label, style) for label, style in zip(header, styles))
        body = "\n".join(
            ('<tr class="marked">' if index in marked else "<tr>")
            + "".join(_tag("td", cell, style or "name" * _is_name(cell)) for cell, style in zip(row, styles))
            + "</tr>"
            for index, row in enumerate(cells)
        )
        self._parts.append(
            f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        )
        if len(every_row) > max_rows:
            self.note(f"The first {max_rows:,} of {len(every_row):,} rows.")

    def figure(self, draw: Draw, caption: str, height_in: float = 4.0) -> None:
        """A plot as wide as the page. `draw` gets an empty Matplotlib Figure; without Matplotlib it isn't called."""
        uri = picture_uri(draw, height_in)
        if uri is not None:
            picture = f'<img src="{uri}" alt="{_escape(caption)}">'
            self._parts.append(f"<figure>{picture}{_tag('figcaption', caption)}</figure>")
        elif _tag("p", NO_PLOTS, "quiet") not in self._parts:
            self.note(NO_PLOTS)

    def warnings(self, digest: Digest) -> None:
        """A section of the main warnings, with the rest folded away. A page with none gets no section."""
        if any(digest):
            self.section("Warnings")
        if digest.main:
            self._parts.append(f'<div class="box caution">{_list(digest.main)}</div>')
        if digest.details:
            summary = _tag("summary", f"Details ({len(digest.details):,})")
            self._parts.append(f"<details>{summary}{_list(digest.details)}</details>")

    def html(self) -> str:
        footer = _tag("footer", f"Made with AMPLE for QGIS on {date.today().isoformat()}.")
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width,initial-scale=1">'
            f"{_tag('title', self._title)}<style>{_STYLE}</style></head>\n<body>\n"
            + "\n".join([*self._parts, footer])
            + "\n</body></html>\n"
        )

    def write(self, path: str | Path) -> None:
        try:
            Path(path).write_text(self.html(), encoding="utf-8", errors="replace")
        except OSError as error:
            raise AmpleError(f"The report {path} can't be written: {error.strerror}. Choose another place.") from error


def add_credits(path: Path, credits: Iterable[str]) -> None:
    """Name the sources of the maps in the footer of a page that is already written."""
    lines = "".join(_tag("p", line) for line in ["Map data:", *credits])
    path.write_text(path.read_text("utf-8").replace("</footer>", f"{lines}</footer>"), "utf-8", "replace")


def _escape(text: object) -> str:
    return html.escape(str(text))


def _tag(name: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{_escape(text)}</{name}>"


def _list(items: Iterable[str]) -> str:
    return "<ul>" + "".join(_tag("li", item) for item in items) + "</ul>"


def _is_name(cell: str) -> bool:
    """A browser would break 'hata-urban' at its hyphen."""
    return "-" in cell and " " not in cell and len(cell) <= 24


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Integral):
        return number(int(value), 0)
    if isinstance(value, numbers.Real):
        return number(float(value))
    return number(None) if value is None else str(value)
