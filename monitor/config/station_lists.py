"""Reads stations from a CSV file, a workbook or an M3U list, or from bare URLs."""

import logging
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain, count
from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import ValidationError

from monitor.base.errors import StreamError, UsageError
from monitor.base.text import decode_any, printable, search_key
from monitor.config.model import Station
from monitor.config.problems import problems_in
from monitor.config.values import MAX_ID_CHARS
from monitor.sheets.files import is_workbook, read_file, text_of
from monitor.sheets.headings import Headings
from monitor.sheets.records import extra_headings, read_records, refuse
from monitor.sources.addresses import redacted_url, web_url

log = logging.getLogger(__name__)

_Entry = tuple[str, dict[str, Any]]
"""A station's place in its list ("row 3"), and its config keys."""

_SPELLINGS = {
    "url": "stream url, stream, link, address, stream link, stream address, streaming url, "
    "adresse, stream adresse, flux, url du flux, lien, enlace, dirección",
    "id": "station id",
    "name": "station name, station, title, sender, sendername, radio, nom, emisora, nombre",
    "backup_urls": "backup url, backup",
    "effort": "",
    "delay_s": "delay",
    "timezone": "zone, tz, zeitzone, fuseau horaire, zona horaria",
    "user_agent": "",
    "verify_tls": "",
    "trust_titles": "",
    "loudness": "",
    "title_encoding": "",
    "command": "",
    "enabled": "enable, active, is active, is enabled, aktiv, aktiviert, actif, activo, activa",
    "paused": "disabled, inactive, pausiert, deaktiviert, en pause, pausado",
}
_FLAG_COLUMNS = frozenset({"enabled", "paused", "verify_tls", "trust_titles", "loudness"})
_FLAGS = {
    word: flag
    for flag, words in (
        (True, "yes y true 1 on x ✓ ✔ enabled active ja j wahr oui vrai si verdadero"),
        (False, "no n false 0 off - disabled inactive nein falsch non faux falso"),
    )
    for word in words.split()
}
_URL_ALONE = re.compile(r"[a-z]+://[^\s,;]+", re.IGNORECASE)
_M3U_TITLE = re.compile(r'#EXTINF:(?:"[^"]*"|[^",])*,(.*)', re.IGNORECASE)
_GENERIC_STEMS = frozenset(
    {"", "stream", "live", "listen", "index", "playlist", "master", "audio", "radio", "mp3", "aac"}
)


def read_station_list(
    path: Path, taken: Collection[str] = (), name: str | None = None
) -> list[Station]:
    """Return a list's stations, with ids that are not `taken`. Messages use `name` if given."""
    data, name = read_file(path), name or str(path)
    text = "" if is_workbook(data) else decode_any(data)
    lines = (line.strip() for line in text.splitlines())
    first = next((line for line in lines if line and not line.startswith("#")), "")
    if path.suffix.lower() in (".m3u", ".m3u8") or _URL_ALONE.fullmatch(first):
        entries = _from_m3u(text_of(data, name))
    else:
        records = read_records(data, name, Headings(_SPELLINGS), "url")
        entries = [(record.place, _keys(record.known)) for record in records]
        if unused := extra_headings(records):
            log.warning("%s: these columns were not used: %s", printable(name), unused)
    if not entries:
        raise UsageError(f"{name}: lists no stations")
    return _stations(name, entries, taken)


def stations_at(urls: Sequence[str], taken: Collection[str] = ()) -> list[Station]:
    entries = [(f"URL {n}", {"url": url}) for n, url in enumerate(dict.fromkeys(urls), 1)]
    return _stations("command line", entries, taken)


def unused_id_for(keys: Mapping[str, Any], taken: Collection[str]) -> str:
    """Return an id for a station from its name, or else from its URL."""
    return _unused_id(*_possible_ids({it: str(keys.get(it, "")) for it in ("name", "url")}), taken)


def _keys(cells: dict[str, str]) -> dict[str, Any]:
    readers: dict[str, Callable[[str], Any]] = {
        "backup_urls": lambda cell: re.split(r"[\s,;|]+(?=\w+://)", cell),
        "effort": str.casefold,
        "delay_s": lambda cell: cell.replace(",", "."),
    }
    keys = {name: readers.get(name, str)(cell) for name, cell in cells.items()}
    keys |= {
        name: _FLAGS.get(search_key(keys[name]), keys[name]) for name in _FLAG_COLUMNS & keys.keys()
    }
    if (is_enabled := keys.pop("enabled", True)) is not True:
        keys["paused"] = is_enabled or True  # text that is no flag stays, and is refused
    return keys


def _from_m3u(text: str) -> list[_Entry]:
    entries: list[_Entry] = []
    name = ""
    for number, line in enumerate((line.strip(" \t\x1a\ufeff") for line in text.splitlines()), 1):
        if title := _M3U_TITLE.match(line):
            name = title[1].strip()
        elif line and not line.startswith("#"):
            entries.append((f"line {number}", {"url": line, "name": name}))
            name = ""
    return entries


def _stations(source: str, entries: list[_Entry], taken: Collection[str]) -> list[Station]:
    names = [_possible_ids(keys) for _, keys in entries]
    given = {keys["id"] for _, keys in entries if keys.get("id")}
    used, stations, problems = set(taken), [], []
    for (place, keys), (short, long) in zip(entries, names, strict=True):
        station_id = keys.get("id") or _unused_id(short, long, used, given)
        if station_id in used:
            problems.append(f"{place}: the id {station_id} is used twice")
        used.add(station_id)
        if keys.get("command"):
            problems.append(f"{place}: a command is accepted only in the config file")
            continue
        try:
            stations.append(Station.model_validate({**keys, "id": station_id}))
        except ValidationError as error:
            problems += [
                ": ".join([place, *map(str, at[:1]), message])
                for at, message in problems_in(error, Station)
            ]
    refuse(source, problems)
    return stations


def _possible_ids(keys: dict[str, Any]) -> tuple[str, str]:
    """Return a short id for the station, and a longer one for use if the short one is taken."""
    try:
        url = web_url(redacted_url(web_url(keys.get("url", ""))).removesuffix("?…"))
    except StreamError:
        return "station", "station"
    stem = _slug(PurePosixPath(url.path).stem)
    long = _slug(f"{url.host_port_subcomponent} {url.path}")
    short = keys.get("id") or _slug(keys.get("name", ""))
    return short or (long if stem in _GENERIC_STEMS else stem), long


def _slug(text: str) -> str:
    return re.sub(r"\W+", "-", text.lower()).strip("-")[: MAX_ID_CHARS - 10]


def _unused_id(short: str, long: str, *taken: Collection[str]) -> str:
    """Return the first free id. Earlier stations choose first, so appending one renames none."""
    names = chain([short, long], (f"{long}-{number}" for number in count(2)))
    return next(name for name in names if not any(name in ids for ids in taken))
