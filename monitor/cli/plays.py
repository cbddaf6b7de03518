"""The `monitor play` commands: `add`, `void`, `correct` and `history`."""

from typing import Annotated

from typer import Argument, Option, Typer

from monitor.cli import options
from monitor.cli.actions import local_user
from monitor.cli.option_groups import grouped_command
from monitor.reports.changes import history_table
from monitor.reports.corrections import ManualEntry, add_manual_play, correction_of
from monitor.reports.filters import Filters
from monitor.reports.plays import plays_table
from monitor.store.catalog.track import Kind
from monitor.store.plays import corrections

app = Typer(help="Add, void or correct a play, or list its changes.", no_args_is_help=True)

_PlayId = Annotated[
    str, Argument(metavar="ID", help="A play id, as listed by `monitor report plays`.")
]
_Reason = Annotated[
    str, Option(metavar="TEXT", help="Why the play is being changed. Kept in its history.")
]


@app.command()
@grouped_command
async def add(
    station: Annotated[str, Option(metavar="NAME", help="The station's id or name.")],
    start: Annotated[
        str, Option(metavar="TIME", help="When it began, such as 2026-11-05T14:30:05.")
    ],
    reason: Annotated[
        str, Option(metavar="TEXT", help="How it is known to have aired. Kept in its history.")
    ],
    track: Annotated[str | None, Option(metavar="NAME", help="The track's id or title.")] = None,
    end: Annotated[
        str | None, Option(metavar="TIME", help="When it ended. Default: after the whole track.")
    ] = None,
    duration_s: Annotated[
        float | None,
        Option(min=0.1, max=86400, metavar="SECONDS", help="In place of --end: its length."),
    ] = None,
    title: Annotated[
        str | None,
        Option(
            metavar="TEXT", help="For what is not in the catalog, such as a live read: its title."
        ),
    ] = None,
    artist: Annotated[
        str | None, Option(metavar="TEXT", help="With --title: its artist or advertiser.")
    ] = None,
    kind: Annotated[Kind, Option(help="With --title: its kind.")] = "ad",
    *,
    common: options.TimeZoneOptions,
) -> None:
    """Enter a play that only a person knows of. It is marked manual wherever it shows."""
    entry = ManualEntry(start, reason, track, end, duration_s, title, artist, kind)
    async with common.scope(Filters([station])) as scope:
        play = await add_manual_play(scope, entry, local_user())
    await common.show(plays_table([play], scope.zone))


@app.command()
@grouped_command
async def void(
    play_id: _PlayId,
    reason: _Reason,
    common: options.TimeZoneOptions,
) -> None:
    """Mark a play as void, so that reports leave it out. It is not deleted."""
    async with common.scope() as scope:
        play = await corrections.void(scope.log, play_id, reason, local_user())
    await common.show(plays_table([play], scope.zone))


@app.command()
@grouped_command
async def correct(
    play_id: _PlayId,
    reason: _Reason,
    track: Annotated[
        str | None,
        Option(
            metavar="ID",
            help="The id of the track that really aired. "
            "The play's own track says that it was not altered.",
        ),
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="The correct start, such as 2026-11-05T14:30:05.")
    ] = None,
    end: Annotated[
        str | None, Option(metavar="TIME", help="The correct end, such as 2026-11-05T14:30:35.")
    ] = None,
    *,
    common: options.TimeZoneOptions,
) -> None:
    """Change a play's track, start or end, or restore a void play."""
    async with common.scope() as scope:
        correction = await correction_of(scope, track, start, end)
        play = await corrections.correct(scope.log, play_id, correction, reason, local_user())
        await common.show(plays_table([play], scope.zone))


@app.command()
@grouped_command
async def history(
    play_id: _PlayId,
    common: options.TimeZoneOptions,
) -> None:
    """List every change made to a play after it ended."""
    async with common.scope() as scope:
        changes = await scope.log.changes.of((await corrections.find_play(scope.log, play_id)).id)
        await common.show(history_table(changes, scope.zone))
