"""The `monitor probe` command, which tests one stream."""

from typing import Annotated, Any

from typer import Argument, Option

from monitor.base.errors import StreamError
from monitor.base.text import printable
from monitor.cli import options
from monitor.cli.option_groups import grouped_command
from monitor.cli.output import say
from monitor.cli.stations import config_with_saved_stations
from monitor.config.station_lists import stations_at
from monitor.jobs.indexes import current_index
from monitor.recognition.index.index import Index
from monitor.reports.formats.cells import as_text
from monitor.reports.table import Table, paged
from monitor.sources.addresses import redacted_url
from monitor.store.catalog.store import CatalogStore


@grouped_command
async def probe(
    url: Annotated[
        str,
        Argument(help="The URL of a stream, a playlist or a page, or the id of a station."),
    ],
    seconds: Annotated[
        float,
        Option(min=1, max=300, metavar="SECONDS", help="How many seconds of audio to receive."),
    ] = 10,
    *,
    common: options.OutputOptions,
) -> None:
    """Test a stream: print its codec, level, title and recognised tracks, or why it fails."""
    from monitor.jobs import probe as probe_job  # slow to import
    from monitor.sources.opener import WebPageError

    settings = common.settings
    if "://" not in url:
        settings = await config_with_saved_stations(settings)
    known = (station for station in settings.station if url in (station.id, station.url))
    station = next(known, None) or stations_at([url])[0]
    opener = probe_job.opener_for(settings, station)
    async with CatalogStore.open(settings.location, create=False) as store:
        index = await current_index(store, settings.location) if await store.count() else Index()
    try:
        found = await probe_job.probe(opener, index, seconds)
    except WebPageError as error:
        if not error.links:
            raise
        links = paged([{"link": str(link)} for link in error.links])
        await common.show(Table("links", ["link"], links))
        raise StreamError("this is a web page, and not a stream; probe one of its links") from error
    except StreamError:
        for link in opener.chain:
            say(f"tried {redacted_url(link)}")
        raise
    row: dict[str, Any] = {
        "chain": tuple(map(redacted_url, opener.chain)) or (station.shown_source,),
        "transport": found.transport,
        "codec": found.codec,
        "bitrate_kbps": found.bitrate_kbps,
        "heard_s": found.heard_s,
        "level_dbfs": found.level_dbfs,
        "title": found.title,
        "recognised": tuple(match.track for match in found.matches),
        "channel_inverted": found.is_channel_inverted,
    }
    if common.format not in (None, "table") or common.output is not None:
        await common.show(Table("probe", list(row), paged([row])))
        return
    no_match_text = (
        "nothing in the catalog" if index.track_count else "nothing: the catalog is empty"
    )
    row |= {"chain": " -> ".join(row["chain"]), "recognised": row["recognised"] or no_match_text}
    if row.pop("channel_inverted"):
        row["warning"] = "one channel is inverted, so the stream is faint or silent in mono"
    for name, value in row.items():
        print(printable(f"{name:13} {as_text(value) or '(none)'}"))
