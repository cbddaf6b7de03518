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
    """A heading or a paragraph."""

    text: str
    style: Literal["heading", "subheading", "body"] = "body"


class Toned(NamedTuple):
    """The text of a cell in a printed document, with the colour that marks it as good or bad."""

    text: str
    tone: Tone | None


class Figure(NamedTuple):
    """One large number, with a label above it and a detail below."""

    label: str
    value: str
    detail: str
    tone: Tone | None


class Figures(NamedTuple):
    """A row of large numbers."""

    figures: Sequence[Figure]


class Grid(NamedTuple):
    """A table in a printed document: plain, with a last row of totals, or a coloured calendar."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Toned]]
    widths: Sequence[float]
    """Relative to each other."""
    style: Literal["list", "facts", "totals", "calendar"]
    right_aligned: Collection[int] = ()


Block = Text | Figures | Grid


@dataclass(frozen=True, slots=True)
class Document:
    """A title, the blocks below it, and the line at the foot of each page."""

    title: str
    blocks: Sequence[Block]
    footer: str
    is_landscape: bool = False


def toned(cell: str | Toned) -> Toned:
    return Toned(cell, None) if isinstance(cell, str) else cell
