"""Writes the paper's files. Whatever comes from a run is written as text, never as markup."""

import math
import re
import shutil
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import docx
import numpy as np
import openpyxl
import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from tagging.chapter import files, folder
from tagging.text import Limits, figures, number
from tagging.workflow import standalone
from tagging.workflow.paper.runs import Exhibit, Section, section

#: A larger table is only in the workbook.
_MOST_ROWS = 40
_MOST_COLUMNS = 9
_TEXT_WIDTH = Cm(16)
_TALLEST_FIGURE = Cm(20)
_LONGEST_SHEET_NAME = 31
#: In letters: a line of a table, a cell's margins, and the most that a column asks for.
_LINE = 100
_MARGINS = 4
_WIDEST_COLUMN = 40


def write(runs: Sequence[Path], out: Path) -> list[str]:
    """Write ``paper.docx``, ``results.xlsx`` and ``figures/``. Returns lines for the console."""
    sections = [section(run) for run in runs]
    titles = [each.title for each in sections]
    for run, each in zip(runs, sections, strict=True):
        if titles.count(each.title) > 1:
            each.title += f": {run.resolve().name}"
    numbers: Counter[str] = Counter()
    for each in sections:
        for table in each.tables:
            table.printed = (
                table.printed
                and 0 < len(table.content) <= _MOST_ROWS
                and _for_reading(table.content).shape[1] <= _MOST_COLUMNS
            )
            kind = "Table " if table.printed else "Table S"
            numbers[kind] += 1
            table.label = f"{kind}{numbers[kind]}"
    with files.scratch() as work:
        drawings = (figure for each in sections for figure in each.figures)
        for place, figure in enumerate(drawings, 1):
            figure.label = f"Figure {place}"
            drawing = figure.content.with_suffix(".svg")
            source = drawing if drawing.is_file() else figure.content
            shutil.copyfile(source, files.made(work / f"figures/figure-{place}-{source.name}"))
        _document(sections).save(work / "paper.docx")
        _workbook(sections).save(work / "results.xlsx")
        notes = folder.publish(work, out)
    return [*notes, f"Paper: {out / 'paper.docx'}", f"Tables: {out / 'results.xlsx'}"]


def _clean(text: object) -> str:
    """Text without the control codes that neither format can hold."""
    return ILLEGAL_CHARACTERS_RE.sub(" ", str(text))


def _for_reading(frame: pd.DataFrame) -> pd.DataFrame:
    """A table as text, with each estimate and its limits in one cell."""
    table = frame.replace({"True": "yes", "False": "no"})
    numbers = frame.select_dtypes(float)
    for name, column in numbers.items():
        limits = [f"{name} lower", f"{name} upper"]
        if set(limits) <= set(numbers):
            parts = frame.filter([name, *limits, f"{name} note"])
            table[name] = [str(Limits(*row)) for row in parts.to_numpy()]
            table = table.drop(columns=parts.columns[1:])
            table = table.rename(columns={name: f"{name} (95% interval)"})
        elif name in table:
            whole = column.equals(column.round())
            table[name] = column.apply(number, digits=0) if whole else column.map(_three_figures)
    return table


def _three_figures(value: float) -> str:
    return f"{value:.3g}" if 0 < abs(value) < 0.001 else figures(value, 3)


def _document(sections: list[Section]) -> Any:
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm(2.5)
    _field(page.footer.paragraphs[0], "PAGE", "1")
    for name in ("Normal", "Caption"):
        font = document.styles[name].font
        font.name = "Arial"
        font.size = Pt(10)
        font.bold = False
        font.color.rgb = RGBColor(0, 0, 0)

    def add(text: str, style: str = "Normal") -> None:
        document.add_paragraph(_clean(text), style)

    add("Results of tagging", "Title")
    add("Summary", "Heading 1")
    for each in sections:
        add(each.title, "Heading 2")
        add(" ".join(each.answer))
        if each.failures:
            add(
                f"Failed checks and warnings: {len(each.failures)}. They are listed in the results."
            )
    add("Methods", "Heading 1")
    for each in sections:
        add(each.title, "Heading 2")
        for paragraph in each.methods:
            add(paragraph)
    add("Results", "Heading 1")
    for each in sections:
        add(each.title, "Heading 2")
        if each.failures:
            add("Failed checks and warnings", "Heading 3")
        for failure in each.failures:
            add(failure, "List Bullet")
        tables = [table for table in each.tables if table.printed]
        for exhibit in tables[:1] + each.figures + tables[1:]:
            (_figure if isinstance(exhibit.content, Path) else _table)(document, exhibit)
        further = (f"{table.label} ({table.name})" for table in each.tables if not table.printed)
        add(f"Only in results.xlsx: {', '.join(further)}.")
    cited = standalone.references([key for each in sections for key in each.references])
    if cited:
        add("References", "Heading 1")
    for reference in cited.values():
        add(reference)
    return document


def _field(paragraph: Any, instruction: str, value: str) -> None:
    """A number that Word renews, as when the author adds a figure."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
    field.append(paragraph.add_run(value)._r)
    paragraph._p.append(field)


def _caption(document: Any, exhibit: Exhibit) -> Any:
    kind, place = exhibit.label.split()
    paragraph = document.add_paragraph(f"{kind} ", "Caption")
    _field(paragraph, f"SEQ {kind}", place)
    paragraph.add_run(f". {_clean(exhibit.caption)}")
    return paragraph


def _figure(document: Any, figure: Exhibit) -> None:
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    picture = paragraph.add_run().add_picture(str(figure.content), width=_TEXT_WIDTH)
    if picture.height > _TALLEST_FIGURE:
        picture.width = picture.width * _TALLEST_FIGURE // picture.height
        picture.height = _TALLEST_FIGURE
    _caption(document, figure)


def _table(document: Any, exhibit: Exhibit) -> None:
    _caption(document, exhibit).paragraph_format.keep_with_next = True
    frame = _for_reading(exhibit.content)
    table = document.add_table(len(frame) + 1, frame.shape[1], "Light Shading")
    table.autofit = False
    # No shaded rows: Word reads the first of these, and LibreOffice the second.
    table._tbl.tblPr.find(qn("w:tblLook")).attrib.update(
        {qn("w:noHBand"): "1", qn("w:val"): "0620"}
    )
    widths = _widths(frame)
    for column, name in zip(table.columns, frame, strict=True):
        column.width = int(_TEXT_WIDTH * widths[name] / widths.sum())
        numeric = name in exhibit.content.select_dtypes(float)
        for row, (cell, text) in enumerate(zip(column.cells, [name, *frame[name]], strict=True)):
            cell.width = column.width
            (paragraph,) = cell.paragraphs
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if numeric else None
            paragraph.paragraph_format.keep_with_next = row < len(frame)
            font = paragraph.add_run(_clean(text)).font
            font.size = Pt(8)
            font.bold = row == 0
    document.add_paragraph()


def _widths(frame: pd.DataFrame) -> pd.Series:
    """Each column's width in letters: its longest word, and a share of what the line has left."""
    least = frame.apply(lambda column: _longest(" ".join([column.name, *column]).split()))
    wanted = (frame.apply(_longest) - least).clip(0)
    least += _MARGINS
    spare = np.clip(_LINE - least.sum(), 0, wanted.sum())
    return least + spare * wanted / max(wanted.sum(), 1)


def _longest(texts: Iterable[str]) -> int:
    return min(max(map(len, texts), default=0), _WIDEST_COLUMN)


def _workbook(sections: list[Section]) -> Any:
    workbook = openpyxl.Workbook()
    workbook.active.title = "Contents"
    contents = []
    for each in sections:
        for table in each.tables:
            marked = "simulated " if table.caption.startswith("Simulated data") else ""
            name = re.sub(r"[\W_]", " ", table.name)
            sheet = workbook.create_sheet(f"{table.label} {marked}{name}"[:_LONGEST_SHEET_NAME])
            _fill(sheet, table.content)
            contents.append((sheet.title, each.title, table.caption))
    _fill(workbook["Contents"], pd.DataFrame(contents, columns=["Sheet", "Analysis", "Caption"]))
    return workbook


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for place, (name, column) in enumerate(frame.items(), 1):
        values = [name, *column]
        for row, value in enumerate(values, 1):
            cell = sheet.cell(row, place)
            if isinstance(value, str) or math.isinf(value):
                cell.value = _clean(value) or None
                # Else "=A1" would be a formula, now or once the cell is edited.
                cell.data_type = "s"
                cell.quotePrefix = True
            elif not math.isnan(value):
                cell.value = value
        header = sheet.cell(1, place)
        header.font = Font(bold=True)
        sheet.column_dimensions[header.column_letter].width = _longest(map(str, values)) + 2
