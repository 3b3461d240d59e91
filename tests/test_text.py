import html
import re

import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tagging import plain
from tagging.text import html_table, read_csv, write_csv

LABELS = ["<b>", "=SUM(A1)", "$x$", 'a "quote"', "@home", "-1+2", "[a](b)", "*é*", "# 1", "1. a"]


@given(st.text("ab1 <>&$*_`\\[](){}#|~!\"'=+-:.é", min_size=1).filter(str.strip))
@example("12. a")
@example("<script>alert(1)</script>")
def test_a_label_renders_as_its_own_characters(label):
    rendered = MarkdownIt("commonmark").use(dollarmath_plugin).render(plain(label))
    inner = re.fullmatch(r"<p>(.*)</p>\n", rendered)[1].replace("<span>$</span>", "$")
    assert "<" not in inner
    assert html.unescape(inner) == " ".join(label.split())


def test_a_table_escapes_cells_and_headers():
    table = html_table(pd.DataFrame({"<i>": LABELS}))
    assert "<b>" not in table
    assert "<i>" not in table
    assert "&lt;b&gt;" in table


def test_a_csv_holds_no_formula_and_reads_back(tmp_path):
    frame = pd.DataFrame({"=label": [*LABELS, "-2.36"], "value": -1.5})
    write_csv(frame, tmp_path / "t.csv")
    raw = pd.read_csv(tmp_path / "t.csv", dtype=str)
    assert list(raw.columns) == ["'=label", "value"]
    assert [cell for cell in raw["'=label"] if cell[0] in "=+-@"] == ["-2.36"]
    assert list(read_csv(tmp_path / "t.csv").iloc[:, 0]) == [*LABELS, "-2.36"]
