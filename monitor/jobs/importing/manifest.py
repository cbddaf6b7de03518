"""Reads a manifest: a spreadsheet that gives files their track ids and details."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from monitor.audio.tags import MAX_TAG_CHARS, normalise_isrc
from monitor.base.text import printable, well_formed
from monitor.jobs.importing.importer import ImportRequest, ImportResult, real_path, requests_for
from monitor.sheets.files import read_file
from monitor.sheets.headings import Headings
from monitor.sheets.records import Record, extra_headings, read_records, refuse
from monitor.store.catalog.track import KINDS, MAX_ID_CHARS

log = logging.getLogger(__name__)

_SPELLINGS = {
    "file": "filename, path, filepath, audio file, audio filename, audio file name, audio, "
    "datei, dateiname, fichier, nom du fichier, archivo, nombre del archivo, fichero",
    "id": "track id",
    "title": "track title, song title, track name, song name, recording title, song, "
    "titel, tracktitel, songtitel, titre, título, canción",
    "artist": "main artist, primary artist, track artist, display artist, artist name, artists, "
    "main artists, primary artists, track artists, recording artist, performer, "
    "interpret, interpreten, künstler, hauptkünstler, artiste, artiste principal, interprète, "
    "artista, artista principal",
    "album": "album title, album name, release title, release name, albumtitel, titre de l'album",
    "label": "record label, label name, marketing label, record company, plattenlabel, "
    "plattenfirma, maison de disques, sello, sello discográfico, discográfica",
    "composer": "composers, composer name, songwriter, songwriters, writer, writers, "
    "komponist, komponisten, compositeur, compositor",
    "isrc": "isrc code, isrc number, isrc no, track isrc, isrc nummer, code isrc, código isrc",
    "kind": "",
}
_KIND_BY_OTHER_NAME = {"music": "song", "advert": "ad", "commercial": "ad", "spot": "ad"}


def with_manifest(
    manifest: Path,
    requests: Sequence[ImportRequest],
    kind: str | None,
    columns: Sequence[str],
    *,
    manifest_only: bool,
) -> tuple[list[ImportRequest], list[ImportResult]]:
    """Return the requests with the manifest's details, and a failure for each unmatched row.

    Rows may name files beyond the `requests`. With `manifest_only` there are no requests, and the
    manifest's own folder is searched for the files that it names. `columns` maps further
    headings, as `Headings` describes.
    """
    records = read_records(
        read_file(manifest), str(manifest), Headings(_SPELLINGS, columns), "file"
    )
    refuse(str(manifest), _problems(records))
    if extra := extra_headings(records):
        log.warning(
            "%s: these columns are kept under `extra`, and set none of a track's details: %s. "
            "To use one, give --column, as in --column artist=HEADING",
            printable(str(manifest)),
            extra,
        )
    nearby = requests_for([manifest.parent], kind)[0] if manifest_only else []
    finder = _FileFinder(manifest.parent, [request.path for request in (*requests, *nearby)])
    by_path = {real_path(request.path): request for request in requests}
    named: dict[Path, ImportRequest] = {}
    failures = []
    for record in records:
        found = finder.find(record.known.get("file", ""))
        if isinstance(found, Path) and real_path(found) in named:
            found = f"names {found.name} a second time"
        if isinstance(found, str):
            failures.append(ImportResult(manifest, "failed", note=f"{record.place} {found}"))
            continue
        details = ({"kind": kind} if kind else {}) | _details(record)
        request = by_path.pop(real_path(found), ImportRequest(found))
        named[real_path(found)] = replace(
            request, details=details, extra=record.extra, is_expected=True
        )
    # Named files go first, so that no file name takes an id that the manifest asks for.
    return [*named.values(), *by_path.values()], failures


def _details(record: Record) -> dict[str, str]:
    details = {name: cell[:MAX_TAG_CHARS] for name, cell in record.known.items() if name != "file"}
    for name, normalise in ("id", printable), ("isrc", normalise_isrc), ("kind", _kind):
        if name in details:
            details[name] = normalise(details[name])
    return details


def _kind(cell: str) -> str:
    name = cell.casefold().removesuffix("s")
    return _KIND_BY_OTHER_NAME.get(name, name)


def _problems(records: Sequence[Record]) -> list[str]:
    problems = []
    for record in records:
        if _kind(kind := record.known.get("kind", "song")) not in KINDS:
            problems.append(f"{record.place}: the kind {kind!r} is not {' or '.join(KINDS)}")
        if len(record.known.get("id", "")) > MAX_ID_CHARS:
            problems.append(f"{record.place}: the id is over {MAX_ID_CHARS} characters long")
    return problems


class _FileFinder:
    """Finds the audio file that a row of a track list names, even by another machine's path."""

    def __init__(self, folder: Path, paths: Sequence[Path]) -> None:
        self._folder = folder
        self._by_name: dict[str, list[Path]] = defaultdict(list)
        for path in paths:
            for name in path.name, path.stem:
                self._by_name[_folded(name)].append(path)

    def find(self, cell: str) -> Path | str:
        """Return the file's path, or a message that says what is wrong with the row."""
        written = PurePosixPath(cell.replace("\\", "/"))
        if not written.name:
            return "names no file"
        if _is_file(self._folder / written):
            return self._folder / written
        alike = list(dict.fromkeys(self._by_name.get(_folded(written.name), [])))
        folders = [_folded(part) for part in reversed(written.parent.parts)]
        for depth, folder in enumerate(folders, 2):
            closer = [path for path in alike if _folded(path.parts[-depth:][0]) == folder]
            alike = closer or alike
        if len(alike) > 1:
            return f"names {cell}, which may be {alike[0]} or {alike[1]}"
        return alike[0] if alike else f"names {cell}, and there is no such file"


def _folded(name: str) -> str:
    return well_formed(name).casefold()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
