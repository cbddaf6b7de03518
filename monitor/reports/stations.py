"""The tables of stations: how each is set up, and what it is doing now."""

from collections import defaultdict
from collections.abc import Sequence

from monitor.config.model import Station
from monitor.reports.scope import ReportScope
from monitor.reports.table import Row, Table, paged
from monitor.store.plays.coverage import is_current
from monitor.store.plays.play import from_ms, to_ms

_SETTINGS = "id", "name", "url", "paused", "kept_in", "timezone", "delay_s", "effort"
_STATUS = "station", "name", "state", "since", "playing", "cause"
_NO_STATIONS = "No stations. `monitor station add URL` adds one."


def stations_table(stations: Sequence[Station]) -> Table:
    """Return a row for each station. No URL has its credentials."""
    rows = [
        {name: getattr(it, name) for name in _SETTINGS} | {"url": it.shown_source}
        for it in stations
    ]
    return Table("stations", _SETTINGS, paged(rows), _SETTINGS[:5], when_empty=_NO_STATIONS)


async def status_table(scope: ReportScope, stations: Sequence[Station]) -> Table:
    """Return the state and the plays that the log has of each configured or watched station."""
    paused = {it.id: it.paused for it in stations}
    playing = defaultdict(list)
    for play in await scope.log.plays.playing():
        playing[play.station].append(
            " - ".join(filter(None, [play.artist, play.title])) or play.track
        )
    rows: list[Row] = []
    ends = await scope.log.history.ends_of(list(scope.stations))
    for name, record in sorted(scope.stations.items()):
        if name not in paused and not record.is_watched:
            continue
        cells: tuple[object, ...] = "paused" if paused.get(name) else "stopped", None, (), ""
        if (
            name in ends
            and is_current(span := ends[name][1], to_ms(scope.now))
            and not paused.get(name)
        ):
            since = from_ms(span.start_ms).astimezone(scope.zone_of(name))
            cells = span.state, since, tuple(playing[name]), span.cause
        rows.append(dict(zip(_STATUS, (name, record.name, *cells), strict=True)))
    return Table("status", _STATUS, paged(rows), when_empty=_NO_STATIONS)
