"""Renders a document as a PDF on A4, with an embedded font that has Latin, Greek and Cyrillic."""

import io
import threading
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any
from xml.sax.saxutils import escape

import pymupdf_fonts
from anyascii import anyascii
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    LongTable,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
    Table,
)

from monitor.base.text import printable
from monitor.reports.formats.document import (
    INK,
    PANEL,
    QUIET_INK,
    RULE,
    TONE_COLOURS,
    Block,
    Document,
    Figures,
    Grid,
    Text,
    coloured,
)

_REGULAR, _BOLD = "NotoSans", "NotoSans-Bold"
_MARGIN_PT, _FRAME_PADDING_PT, _CELL_PADDING_PT = 40, 6, 4
_CELL_PT, _FACT_PT, _FIGURE_PT = 8, 9.5, 15
# A heading moves to the next page unless there is this much room for it and a few rows.
_ROOM_PT = {"heading": 125, "subheading": 75, "body": 0}
# The library's time for a table grows with the square of its length.
_ROWS_PER_TABLE = 1000
_PAGE_COUNT_FORM, _PAGE_COUNT_PT = "page-count", 14
_MOST_CELL_LINES = 30
_STYLES = {
    name: ParagraphStyle(
        name,
        fontName=font,
        fontSize=size_pt,
        leading=1.35 * size_pt,
        textColor=HexColor(INK),
        spaceBefore=before_pt,
        spaceAfter=after_pt,
    )
    for name, font, size_pt, before_pt, after_pt in (
        ("title", _BOLD, 21, 0, 8),
        ("heading", _BOLD, 13, 16, 4),
        ("subheading", _BOLD, 9.5, 8, 3),
        ("body", _REGULAR, 9, 4, 0),
    )
}
# The library keeps its fonts in globals, and reads their files while it writes a document.
_LIBRARY_LOCK = threading.Lock()


def pdf_bytes(document: Document) -> bytes:
    """Return the PDF. Letters of other scripts are spelt in Latin ones, in place of empty boxes."""
    file = io.BytesIO()
    size = landscape(A4) if document.is_landscape else A4
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin"), _MARGIN_PT)
    options: dict[str, Any] = {
        "bottomMargin": _MARGIN_PT + 10,
        "author": "",
        "subject": "",
        **margins,
    }
    with _LIBRARY_LOCK:
        _printable_characters()
        template = SimpleDocTemplate(
            file,
            pagesize=size,
            title=printable(document.footer),
            creator="broadcast-monitor",
            initialFontName=_REGULAR,
            **options,
        )
        width_pt = template.width - 2 * _FRAME_PADDING_PT
        flowables: list[Flowable] = [_paragraph(document.title, "title")]
        flowables += [it for block in document.blocks for it in _flowables(block, width_pt)]

        def draw_footer(canvas: Canvas, _: object) -> None:
            left_pt, bottom_pt = _MARGIN_PT + _FRAME_PADDING_PT, _MARGIN_PT - 12
            canvas.saveState()
            canvas.setFont(_REGULAR, _CELL_PT)
            canvas.setFillColor(QUIET_INK)
            footer = _wrapped(document.footer, _REGULAR, _CELL_PT, width_pt - 90).split("\n")[0]
            canvas.drawString(left_pt, bottom_pt, footer)
            canvas.translate(left_pt + width_pt - _PAGE_COUNT_PT, bottom_pt)
            canvas.drawRightString(0, 0, f"Page {canvas.getPageNumber()} of")
            canvas.doForm(_PAGE_COUNT_FORM)
            canvas.restoreState()

        template.build(flowables, draw_footer, draw_footer, _CountingCanvas)
    return file.getvalue()


class _CountingCanvas(Canvas):
    """A PDF canvas that fills in the total number of pages in every page's footer."""

    def save(self) -> None:
        page_count = self.getPageNumber() - 1
        self.beginForm(_PAGE_COUNT_FORM)
        self.setFont(_REGULAR, _CELL_PT)
        self.setFillColor(QUIET_INK)
        self.drawString(0, 0, f" {page_count}")
        self.endForm()
        super().save()


def _flowables(block: Block, width_pt: float) -> Iterator[Flowable]:
    match block:
        case Text():
            yield CondPageBreak(_ROOM_PT[block.style])
            yield _paragraph(block.text, block.style)
        case Figures():
            yield from (Spacer(0, 10), _figures(block, width_pt), Spacer(0, 10))
        case Grid():
            for first in range(0, len(block.rows), _ROWS_PER_TABLE):
                yield _table(
                    block._replace(rows=block.rows[first : first + _ROWS_PER_TABLE]), width_pt
                )


def _paragraph(text: str, style: str) -> Paragraph:
    return Paragraph(escape(_in_font(text)), _STYLES[style])


def _figures(block: Figures, width_pt: float) -> Table:
    each_pt = width_pt / len(block.figures)
    widest_pt = max(stringWidth(_in_font(it.value), _BOLD, _FIGURE_PT) for it in block.figures)
    size_pt = _FIGURE_PT * min(1, (each_pt - 18) / widest_pt)
    style: list[Any] = [
        ("FONT", (0, 0), (-1, -1), _REGULAR, 8.5),
        ("FONT", (0, 1), (-1, 1), _BOLD, size_pt, _FIGURE_PT + 3),
        *((name, (0, 0), (-1, -1), 0) for name in ("TOPPADDING", "BOTTOMPADDING")),
        ("TOPPADDING", (0, 0), (-1, 0), 6),
        ("BOTTOMPADDING", (0, -1), (-1, -1), 8),
        ("LEFTPADDING", (0, 0), (-1, -1), 9),
        ("LINEAFTER", (0, 0), (-2, -1), 4, "#ffffff"),
    ]
    for n, figure in enumerate(block.figures):
        ink, fill = TONE_COLOURS[figure.tone] if figure.tone else (INK, PANEL)
        style += [("TEXTCOLOR", (n, 0), (n, -1), ink), ("BACKGROUND", (n, 0), (n, -1), fill)]
    rows = [
        [_in_font(text) for text in row]
        for row in zip(*(it[:3] for it in block.figures), strict=True)
    ]
    return Table(rows, each_pt, style=style)


def _table(grid: Grid, width_pt: float) -> Table:
    widths_pt = [width_pt * it / sum(grid.widths) for it in grid.widths]
    size_pt, header_rows = _FACT_PT if grid.style == "facts" else _CELL_PT, int(bool(grid.headings))
    rows = [*[grid.headings] * header_rows, *grid.rows]
    bold_rows = [0] * header_rows + [len(rows) - 1] * (grid.style == "totals")
    whole = (0, 0), (-1, -1)
    style: list[Any] = [
        ("FONT", *whole, _REGULAR, size_pt, 1.25 * size_pt),
        ("TEXTCOLOR", *whole, INK),
        ("VALIGN", *whole, "TOP"),
        ("LEFTPADDING", *whole, 0 if grid.style == "facts" else _CELL_PADDING_PT),
        ("RIGHTPADDING", *whole, _CELL_PADDING_PT),
        ("TOPPADDING", *whole, 1 if grid.style == "facts" else 2),
        ("BOTTOMPADDING", *whole, 1 if grid.style == "facts" else 3.5),
        *(("FONTNAME", (0, n), (-1, n), _BOLD) for n in bold_rows),
        *(("ALIGN", (n, 0), (n, -1), "RIGHT") for n in grid.right_aligned if n < len(widths_pt)),
    ]
    if header_rows:
        lines = "GRID" if grid.style == "calendar" else "LINEBELOW"
        style += [("BACKGROUND", (0, 0), (-1, 0), PANEL), (lines, *whole, 0.4, RULE)]
    texts: list[list[str]] = []
    for y, row in enumerate(rows):
        font = _BOLD if y in bold_rows else _REGULAR
        texts.append([])
        for x, (text, tone) in enumerate(map(coloured, row)):
            texts[-1].append(_wrapped(text, font, size_pt, widths_pt[x] - 2 * _CELL_PADDING_PT))
            if tone:
                style.append(("TEXTCOLOR", (x, y), (x, y), TONE_COLOURS[tone][0]))
            if tone and grid.style == "calendar":
                style.append(("BACKGROUND", (x, y), (x, y), TONE_COLOURS[tone][1]))
    return LongTable(texts, widths_pt, style=style, repeatRows=header_rows)


@lru_cache(maxsize=4096)
def _wrapped(text: str, font: str, size_pt: float, width_pt: float) -> str:
    """Break a cell's text into lines that fit, within a word if it is too long for one."""
    lines: list[str] = []
    for paragraph in text.split("\n"):
        rest = _in_font(paragraph)
        while rest and len(lines) < _MOST_CELL_LINES:
            length = len(rest := rest.lstrip())
            while length > 1 and (used_pt := stringWidth(rest[:length], font, size_pt)) > width_pt:
                length = min(length - 1, int(length * width_pt / used_pt) + 1)
            if length < len(rest) and " " in rest[: length + 1]:
                length = rest.rindex(" ", 0, length + 1)
            lines.append(rest[:length])
            rest = rest[length:]
    return "\n".join(lines[:_MOST_CELL_LINES]) + "…" * bool(rest)


def _in_font(text: str) -> str:
    text, known = printable(text), _printable_characters()
    return text if text.isascii() else "".join(it if it in known else anyascii(it) for it in text)


@cache
def _printable_characters() -> frozenset[str]:
    """Register the fonts, and return the characters that they have."""
    fonts = [
        TTFont(name, io.BytesIO(pymupdf_fonts.myfont(key)))
        for name, key in ((_REGULAR, "notos"), (_BOLD, "notosbo"))
    ]
    for font in fonts:
        registerFont(font)
    face: Any = fonts[0].face
    return frozenset(map(chr, face.charToGlyph))
