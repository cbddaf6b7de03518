"""The play log: its tables, its transactions, and the storing of one row."""

from __future__ import annotations

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from datetime import timedelta

from monitor.store.database.database import Database
from monitor.store.database.location import DataLocation
from monitor.store.plays.campaigns import CampaignTable
from monitor.store.plays.changes import Author, Change, ChangeTable, absent
from monitor.store.plays.clocks import ClockTable
from monitor.store.plays.discoveries import DiscoveryTable
from monitor.store.plays.events import Event, EventTable, EventType
from monitor.store.plays.history import HistoryTable
from monitor.store.plays.loudness import LoudnessTable
from monitor.store.plays.messages import MessageTable
from monitor.store.plays.play import Play, as_json, as_track, described, now
from monitor.store.plays.play_table import PlayTable
from monitor.store.plays.saved_stations import SavedStationTable
from monitor.store.plays.schema import MIGRATIONS, STORE
from monitor.store.plays.searches import SearchTable
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.settings import MERGE, SHOWS
from monitor.store.plays.shows import is_show
from monitor.store.plays.sounds import SoundTable
from monitor.store.plays.titles import TitleTable
from monitor.store.plays.totals import PlayTotals
from monitor.store.plays.unsearched import UnsearchedTable
from monitor.store.plays.users import UserTable


class PlayLog:
    """The database of plays, which also holds station history, events, campaigns and users.

    Read through its tables. To add or change a play, use `merge_into_log`.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self.plays = PlayTable(database)
        self.totals = PlayTotals(database, self.plays)
        self.changes = ChangeTable(database)
        self.clocks = ClockTable(database)
        self.history = HistoryTable(database)
        self.events = EventTable(database)
        self.sounds = SoundTable(database)
        self.titles = TitleTable(database)
        self.loudness = LoudnessTable(database)
        self.discoveries = DiscoveryTable(database)
        self.searches = SearchTable(database)
        self.unsearched = UnsearchedTable(database)
        self.campaigns = CampaignTable(database)
        self.saved_stations = SavedStationTable(database)
        self.users = UserTable(database)
        self.messages = MessageTable(database)
        self._pending_events: list[Event] = []

    @classmethod
    @asynccontextmanager
    async def open(
        cls, location: DataLocation, *, create: bool = True, fails_fast: bool = False
    ) -> AsyncIterator[PlayLog]:
        async with location.open(
            STORE, MIGRATIONS, create=create, fails_fast=fails_fast
        ) as database:
            yield cls(database)

    @asynccontextmanager
    async def transaction(self, *, exclusive: bool = True) -> AsyncIterator[None]:
        """Group writes so that they, and the events that they cause, are stored or lost as one."""
        try:
            async with self.database.transaction(exclusive=exclusive):
                self._pending_events = []
                yield
                await self.events.add(*self._pending_events)
        except BaseException:
            self.changes.drop_cache()
            raise

    def add_events(self, events: Iterable[Event]) -> None:
        """Store events at the end of the open transaction."""
        self._pending_events += events

    async def write(
        self,
        play: Play,
        reason: str,
        author: Author = "monitor",
        *,
        is_late: bool = False,
        user: str = "",
    ) -> list[Event]:
        """Store a row as given, and return the events that this causes. It decides nothing.

        A change is recorded, with its `reason`, if the row was final, if an operator makes it, or
        if the row is new and `is_late`. Call it within a transaction.
        """
        before = await self.plays.get(play.id)
        if before is not None and before.track == play.track:
            play = described(play, as_track(before))  # the track may have left the catalog since
        is_recorded = is_late if before is None else before.status != "playing"
        if is_recorded or author == "operator":
            await self.changes.add(
                Change(now(), author, reason, before or absent(play), play, user)
            )
        held = await self._final_plays_near_shows(before, play)
        await self.plays.put([play])
        events = []
        if event_types := _event_types(before, play):
            (play,) = await self.plays.with_logged_shows([play])
            events += [Event(kind, as_json(play)) for kind in event_types]
        # A receiver must learn that a play which it has had as final is now in a show, or is not.
        for old, new in zip(held, await self.plays.with_logged_shows(held), strict=True):
            if new.within != old.within:
                events.append(Event("play.corrected", as_json(new)))
        self.add_events(events)
        return events

    async def _final_plays_near_shows(self, before: Play | None, after: Play) -> list[Play]:
        """Return the other final plays whose `within` can change when this row does."""
        shows = [it for it in (before, after) if it is not None and is_show(it)]
        if not shows:
            return []
        start = min(it.start for it in shows) - timedelta(seconds=MERGE.longest_play_s)
        end = max(it.end for it in shows) + timedelta(milliseconds=SHOWS.unconfirmed_ms)
        near = await self.plays.all(PlaySelection([after.station], start=start, end=end))
        return [it for it in near if it.id != after.id and it.status != "playing"]


def _event_types(before: Play | None, after: Play) -> list[EventType]:
    is_over = after.status != "playing"
    if before is None:
        return ["play.started", "play.ended"] if is_over else ["play.started"]
    if after.status == "void":
        return ["play.voided"]
    if before.status != "playing":
        return ["play.corrected"]
    renamed: list[EventType] = ["play.corrected"] if after.track != before.track else []
    return [*renamed, "play.ended"] if is_over else renamed
