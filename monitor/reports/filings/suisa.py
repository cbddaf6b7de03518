"""SUISA's Sendemeldung."""

from collections.abc import AsyncIterator
from contextlib import suppress

from monitor.catalog.track import Track
from monitor.playlog.play import Play
from monitor.reports.filings.filing import Filing, Music, music_by_station, notes_on, period_label
from monitor.reports.formats.rendering import FORMATS
from monitor.reports.scope import Scope
from monitor.reports.table import Row, Table
from monitor.sheets.dates import parse_date
from monitor.sheets.sheet import plain_name

_REQUIRED = (
    *("Sender", "Titel des Musikwerks", "Name des Komponisten", "Interpret(en)", "Sendedatum"),
    *("Sendedauer", "Sendezeit", "ISRC", "Label", "Identifikationsnummer", "Eigenaufnahmen"),
)
_NEEDED = ("title", "composer", "artist", "isrc", "label")
_ALBUM = "Albumtitel / Titel des Tonträgers"
_RELEASE_DATE = "Erstveröffentlichungsdatum"
# A manifest fills these from a column of the same name, or of one of these other names.
_OPTIONAL = {
    "EAN / GTIN": ("ean", "gtin", "upc"),
    _ALBUM: (),
    "Aufnahmedatum": ("recording date",),
    "Aufnahmeland": ("recording country",),
    _RELEASE_DATE: ("release date",),
    "Katalog-Nummer / CD ID": ("catalog number", "catalogue number"),
    "Werkverzeichnisangaben": (),
    "Bestellnummer": (),
    "Veröffentlichungsland": ("release country",),
    "Liveaufnahme": (),
}
_OVERRIDABLE = {"Identifikationsnummer": (), "Eigenaufnahmen": (), **_OPTIONAL}


async def suisa(scope: Scope) -> Filing:
    music = await music_by_station(scope)
    notes = await notes_on(
        scope, music, lambda track: [it for it in _NEEDED if not getattr(track, it)]
    )

    async def pages() -> AsyncIterator[list[Row]]:
        for station in music:
            async for page in station.pages():
                yield [_row(station, play, track) for play, track in page]

    table = Table("suisa", (*_REQUIRED, *_OPTIONAL), pages(), _REQUIRED[:9], notes)
    return Filing(table, FORMATS["csv"], f"suisa{period_label(scope)}.csv")


def _row(station: Music, play: Play, track: Track) -> Row:
    start = play.start.astimezone(station.scope.zone)
    minutes, seconds = divmod(round(play.duration_s), 60)
    cells = (
        *(station.name, track.title, track.composer, track.artist),
        *(f"{start:%Y-%m-%d}", f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"),
        *(f"{start:%H:%M:%S}", track.isrc, track.label, track.id, "nein"),
    )
    row = dict(zip(_REQUIRED, cells, strict=True)) | dict.fromkeys(_OPTIONAL, "")
    row[_ALBUM] = track.album
    if extra := {plain_name(heading): cell for heading, cell in track.extra.items()}:
        for column, others in _OVERRIDABLE.items():
            given = (extra.get(plain_name(name)) for name in (column, *others))
            row[column] = next(filter(None, given), row[column])
        with suppress(ValueError):
            row[_RELEASE_DATE] = f"{parse_date(row[_RELEASE_DATE], None):%Y%m%d}"
    return row
