"""Renders a document as one HTML file, which loads nothing and runs nothing."""

from html import escape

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

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_TAGS = {"heading": "h2", "subheading": "h3", "body": "p"}
_STYLE = f"""
body {{ font: 14px/1.4 system-ui, sans-serif; color: {INK}; background: #fff;
  max-width: 62em; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }}
h2 {{ margin: 1.6em 0 .4em }}
h3 {{ margin: 1.1em 0 .3em }}
h2, h3 {{ break-after: avoid }}
p {{ margin: .4em 0 }}
table {{ border-collapse: collapse; table-layout: fixed; width: 100%; min-width: 40em }}
.table {{ overflow-x: auto }}
tr {{ break-inside: avoid }}
th, td {{ padding: .3em .5em; text-align: left; vertical-align: top;
  border-bottom: 1px solid {RULE} }}
th {{ background: {PANEL}; vertical-align: bottom }}
.right {{ text-align: right }}
.facts {{ min-width: 0; table-layout: auto }}
.facts td {{ border: 0; padding: .1em 1em .1em 0 }}
.facts td:first-child {{ white-space: nowrap }}
.totals tr:last-child td {{ font-weight: bold }}
.calendar td {{ border: 1px solid {RULE}; height: 2.8em }}
.figures {{ display: flex; flex-wrap: wrap; gap: .5em; margin: 1.2em 0 }}
.figures div {{ flex: 1 1 9em; padding: .6em .8em; background: {PANEL} }}
.figures strong {{ display: block; font-size: 1.5em }}
footer {{ margin-top: 2em; color: {QUIET_INK} }}
""" + "".join(
    f".{tone} {{ color: {ink} }} .calendar .{tone}, .figures .{tone} {{ background: {fill} }}\n"
    for tone, (ink, fill) in TONE_COLOURS.items()
)


def html_bytes(document: Document) -> bytes:
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{_text(document.footer)}</title><style>{_STYLE}</style>\n"
        f"<h1>{_text(document.title)}</h1>\n{''.join(map(_block, document.blocks))}"
        f"<footer>{_text(document.footer)}</footer></html>\n"
    ).encode()


def _block(block: Block) -> str:
    match block:
        case Text():
            return f"<{_TAGS[block.style]}>{_text(block.text)}</{_TAGS[block.style]}>\n"
        case Figures():
            figures = (
                f"<div{_classes(it.tone)}>{_text(it.label)} <strong>{_text(it.value)}</strong> "
                f"{_text(it.detail)}</div>"
                for it in block.figures
            )
            return f'<div class="figures">{"".join(figures)}</div>\n'
        case Grid():
            return _table(block)


def _table(grid: Grid) -> str:
    sides = ["right" * (n in grid.right_aligned) for n in range(len(grid.widths))]
    columns = (f'<col style="width:{100 * it / sum(grid.widths):.1f}%">' for it in grid.widths)
    headings = (f"<th{_classes(sides[n])}>{_text(it)}</th>" for n, it in enumerate(grid.headings))
    rows = (
        "<tr>"
        + "".join(
            f"<td{_classes(side, cell.tone)}>{_text(cell.text)}</td>"
            for side, cell in zip(sides, map(coloured, row), strict=True)
        )
        + "</tr>\n"
        for row in grid.rows
    )
    head = f"<thead><tr>{''.join(headings)}</tr></thead>" * bool(grid.headings)
    return (
        f'<div class="table"><table class="{grid.style}"><colgroup>{"".join(columns)}</colgroup>'
        f"{head}<tbody>\n{''.join(rows)}</tbody></table></div>\n"
    )


def _classes(*names: str | None) -> str:
    joined = " ".join(filter(None, names))
    return f' class="{joined}"' if joined else ""


def _text(text: str) -> str:
    return "<br>".join(escape(printable(line)) for line in text.split("\n"))
