import base64
import re

import numpy as np
import pytest

from ample.ample_plugin.base.log import Digest, Log
from ample.ample_plugin.reports import figures
from ample.ample_plugin.reports.page import Page, number

MARKUP = '<b onclick="x">R&D</b>'
FORMULA = r"_cost $\nonsense{$ a"


def test_text_stays_text_everywhere():
    page = Page(MARKUP, MARKUP)
    page.verdict(MARKUP, [MARKUP])
    page.key_figures([(MARKUP, MARKUP, MARKUP)])
    page.section(MARKUP, MARKUP)
    page.facts([(MARKUP, MARKUP)])
    page.table([MARKUP], [[MARKUP]])
    page.warnings(Digest([MARKUP], [MARKUP]))
    assert "<b onclick" not in page.html()
    assert page.html().count("&lt;b onclick=&quot;x&quot;&gt;R&amp;D") == 16


def test_numbers_are_written_for_reading():
    assert number(-1204.54, 1, "dB") == "−1,204.5\u00a0dB"
    assert number(-0.01, signed=True) == "0.0"
    assert number(2, 0, "%", signed=True) == "+2%"
    assert number(float("nan")) == number(None) == "–"


def test_long_tables_say_that_they_are_cut():
    page = Page("t")
    page.table(["n", "x"], [[np.int64(1000 + n), np.float32(0.26)] for n in range(5)], max_rows=2)
    assert '<td class="number">1,001</td><td class="number">0.3</td>' in page.html()
    assert "1,002" not in page.html()
    assert "The first 2 of 5 rows" in page.html()


def test_dollar_signs_in_a_plot_are_no_formula():
    pytest.importorskip("matplotlib")

    def draw(figure):
        left, right = figures.panels(figure, 2)
        left.barh([FORMULA], [1], label=figures.short(FORMULA))
        figures.legend(left)
        right.set_title(FORMULA)
        right.set_xticks([0])
        right.set_xticklabels([FORMULA])

    page = Page("t")
    page.figure(draw, MARKUP, 2)
    assert base64.b64decode(re.search(r'base64,([^"]+)', page.html())[1]).startswith(b"\x89PNG")
    assert "<b onclick" not in page.html()


def test_without_matplotlib_one_line_says_how_to_get_plots(monkeypatch):
    monkeypatch.setattr(figures, "optional", lambda module: None)
    page = Page("t")
    page.figure(pytest.fail, "one")
    page.figure(pytest.fail, "two")
    assert page.html().count("pip install matplotlib") == 1


def test_three_warnings_are_in_view_and_the_rest_under_details():
    log, page = Log(), Page("Report")
    for count in range(5):
        log.caution(f"Warning {count}")
    page.warnings(log.digest)
    in_view, _, folded = page.html().partition("<details><summary>Details (2)")
    assert (in_view.count("<li>"), folded.count("<li>")) == (3, 2)
