"""The layout of a filing, as a TOML file defines it. config/filing.example.toml explains it."""

import codecs
import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from monitor.base.errors import UsageError
from monitor.base.text import suggestion
from monitor.config.loading import read_toml, validated_file
from monitor.config.section import OneOrMore, Section
from monitor.store.catalog.track import TAG_FIELDS, Kind

Society = Literal["soundexchange", "suisa", "npr"]
LAYOUT_FORMAT = 1
TRACK_SOURCES = (*TAG_FIELDS, "track", "kind")
TIME_SOURCES = "start", "end", "period_start", "period_end"
LENGTH_SOURCES = "duration", "airtime", "track_duration"
PLAY_SOURCES = "start", "end", "duration", "airtime", "play", "origin"
"""Those that need each play to be read, and not only the number of plays."""
SUMMED_SOURCES = "plays", "airtime"
LENGTH_FORMATS = "seconds", "minutes", "hh:mm:ss", "mm:ss", "hhmmss", "mmss"
FILE_NAME_FIELD = re.compile(r"\{(\w+)(?:\|([\w.-]*))?}")
_SOURCES = tuple(
    dict.fromkeys(
        (
            *TRACK_SOURCES,
            "station",
            "station_id",
            *PLAY_SOURCES,
            *TIME_SOURCES,
            *LENGTH_SOURCES,
            "plays",
        )
    )
)


def _source(name: str) -> str:
    if name not in _SOURCES and not re.fullmatch(r"(extra|given)\..+", name):
        known = suggestion(name, _SOURCES) or f". The sources are {', '.join(_SOURCES)}"
        raise ValueError(f"{name!r} is not a source{known}. A manifest's column is extra.HEADING")
    return name


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError) as error:
        raise ValueError(f"{name!r} is not an encoding, as utf-8, cp1252 and ascii are") from error
    return codecs.lookup(name).name


_Short = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]


class Column(Section):
    """One column of a royalty report: where its values come from, and their format."""

    heading: _Short
    source: OneOrMore[Annotated[_Short, AfterValidator(_source)]] = ()
    value: _Short | None = None
    format: _Short = ""
    workbook_format: _Short = ""
    required: bool = False
    unless: OneOrMore[Annotated[str, AfterValidator(_source)]] = ()
    max_chars: int | None = Field(default=None, ge=1)
    width: int | None = Field(default=None, ge=1, le=1000)
    pad: str = Field(default=" ", min_length=1, max_length=1)

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        is_length = self.uses(LENGTH_SOURCES)
        is_dated = self.uses(TIME_SOURCES) or any(it.startswith("extra.") for it in self.source)
        if len(self.source) > 1 and self.uses((*TIME_SOURCES, *LENGTH_SOURCES, "plays")):
            raise ValueError("a time, a length or a count must be the column's only source")
        if is_length and self.format not in ("", *LENGTH_FORMATS):
            raise ValueError(f"the format of a length is one of {', '.join(LENGTH_FORMATS)}")
        if self.format and not is_length and not (is_dated and "%" in self.format):
            raise ValueError("format is for lengths, and for times, as in %d.%m.%Y %H:%M:%S")
        if (self.required or self.unless) and not self.source:
            raise ValueError("a required column needs a source")
        return self

    def uses(self, sources: tuple[str, ...]) -> bool:
        return any(it in sources for it in self.source)


class RequiredValue(Section):
    """A value in a royalty report that the user must supply, such as a licence number."""

    choices: tuple[_Short, ...] = ()
    number: bool = False


class Layout(Section):
    """The columns and file format of a royalty report, as read from a TOML file."""

    format: int
    name: str = Field(default="filing", pattern=r"^[\w -]{1,25}$")
    file_name: _Short = "{name}-{station}-{period}.csv"
    file_per_station: bool = False
    rows: Literal["play", "group"] = "play"
    sort_by: OneOrMore[str] = ()
    kinds: OneOrMore[Kind] = ("song",)
    trim_overlaps: bool = False
    separator: str = Field(default=",", max_length=3)
    quoting: Literal["needed", "text", "all", "none"] = "needed"
    quote: str = Field(default='"', min_length=1, max_length=1)
    escaping: Literal["double", "remove"] = "double"
    decimal_mark: Literal[".", ","] = "."
    encoding: Annotated[str, AfterValidator(_encoding)] = "utf-8"
    line_end: Literal["\r\n", "\n", "\r"] = "\r\n"
    header: bool = True
    notes: OneOrMore[str] = ()
    given: dict[str, RequiredValue] = Field(default={})
    column: tuple[Column, ...] = Field(max_length=500)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if not (self.column and self.kinds):
            raise ValueError("it needs at least one column, and one kind")
        headings = [column.heading for column in self.column]
        if repeated := [it for it in headings if it and headings.count(it) > 1]:
            raise ValueError(f"two columns have the heading {repeated[0]!r}")
        if unknown := [it for it in self.sort_by if it not in headings]:
            raise ValueError(f"sort_by: no column has the heading {unknown[0]!r}")
        if self.sort_by and self.rows != "group":
            raise ValueError('sort_by needs rows = "group"')
        if re.search(r"[/\\]", self.file_name) or self.file_name.startswith("."):
            raise ValueError("file_name must be the name of a file, without a folder")
        used = [it[6:] for column in self.column for it in column.source if it.startswith("given.")]
        in_name = (it[1] for it in FILE_NAME_FIELD.finditer(self.file_name))
        used += [it for it in in_name if it not in ("name", "station", "period")]
        if unknown := [it for it in used if it not in self.given]:
            raise ValueError(f"{unknown[0]!r} is used, and is not listed under [given]")
        return self

    @property
    def keys(self) -> list[str]:
        """A distinct name for each column, even for those whose heading is empty."""
        return [it.heading or f"column {n}" for n, it in enumerate(self.column, 1)]

    def uses(self, sources: tuple[str, ...]) -> bool:
        return any(column.uses(sources) for column in self.column)


def read_layout(path: Path, name: str | None = None) -> Layout:
    """Read a layout file. Raises UsageError, starting with its `name` or path, for each fault."""
    document, name = read_toml(path, name), name or str(path)
    if isinstance(version := document.get("format"), int) and version != LAYOUT_FORMAT:
        raise UsageError(f"{name} has format {version}, and this release reads {LAYOUT_FORMAT}")
    return validated_file(Layout, document, name)


def society_layout(society: Society) -> Layout:
    return read_layout(Path(__file__).with_name("layouts") / f"{society}.toml")
