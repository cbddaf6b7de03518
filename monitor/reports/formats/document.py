"""The document that the PDF and HTML formats render: headings, sentences, figures and tables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Tone = Literal["good", "bad", "doubt", "quiet"]
INK, QUIET_INK, RULE, PANEL = "#1b2430", "#5d6875", "#d5dae0", "#f2f4f6"
TONE_COLOURS: dict[Tone, tuple[str, str]] = {
    "good": ("#17663a", "#e6f4ea"),
    "bad": ("#a8231b", "#fdeae8"),
    "doubt": ("#7a5600", "#fff4d6"),
    "quiet": (QUIET_INK, "#ffffff"),
}
"""The colours of text and of its background. A tone only repeats what the words say."""


class Text(NamedTuple):
    """A heading or a paragraph in a PDF or HTML report."""

    text: str
    style: Literal["heading", "subheading", "body"] = "body"


class ColouredCell(NamedTuple):
    """The text of a cell in a printed document, with the colour that marks it as good or bad."""

    text: str
    tone: Tone | None


class Figure(NamedTuple):
    """One prominent number in a PDF or HTML report, with its label and a line of detail."""

    label: str
    value: str
    detail: str
    tone: Tone | None


class Figures(NamedTuple):
    """A row of prominent numbers, such as totals, in a PDF or HTML report."""

    figures: Sequence[Figure]


class Grid(NamedTuple):
    """A table in a PDF or HTML report."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | ColouredCell]]
    widths: Sequence[float]
    """Relative to each other."""
    style: Literal["list", "facts", "totals", "calendar"]
    right_aligned: Collection[int] = ()


Block = Text | Figures | Grid


@dataclass(frozen=True, slots=True)
class Document:
    """The content of a PDF or HTML report: its title, paragraphs, tables and page footer."""

    title: str
    blocks: Sequence[Block]
    footer: str
    is_landscape: bool = False


def coloured(cell: str | ColouredCell) -> ColouredCell:
    return ColouredCell(cell, None) if isinstance(cell, str) else cell
