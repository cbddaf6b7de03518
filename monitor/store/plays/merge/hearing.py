"""What goes into the merge policy, and what comes out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from monitor.store.plays.clocks import ClockSetting
from monitor.store.plays.play import Play

Origin = Literal["live", "other node", "scan", "backfill", "operator", "replacement"]


@dataclass(frozen=True, slots=True)
class Hearing:
    """A newly recognised play before it is added to the log, with how it was found."""

    play: Play
    origin: Origin
    stream: str = ""
    """Names the unbroken audio that it was heard in. Plays of one stream are different airings."""
    may_continue: bool = False
    """Whether listening began so shortly before it that the airing may have started earlier."""
    may_add: bool = True
    """If false, it may extend a row but is not believed on its own."""
    heard_with: Sequence[Play] = ()
    """For a scan: all plays that it found. A row that is among them is not replaced."""
    disproved_ids: Collection[str] = ()
    """For backfill: the rows that the archive shows to have been this play's audio."""
    newer_tracks: Collection[str] = ()
    """For a scan or backfill: tracks whose audio entered the catalog after this time was heard."""
    reason: str = ""
    """For an operator or a replacement: why the play is changed."""
    user: str = ""
    """For an operator: who it is."""
    clock: ClockSetting | None = None
    """For a live play: the setting of the system clock by which it is dated."""


class Placement(NamedTuple):
    """Which row of the log a play that is still on air is being written to."""

    row: Play
    rest: Play | None = None
    """The row as it was before this play was joined to it. None if it holds only this play."""


@dataclass(frozen=True, slots=True)
class Nearby:
    """The logged plays around the time of a new one, which is checked against them for doubles."""

    rows: Mapping[str, Play]
    """By id, void ones too."""
    decided: Sequence[Play] = ()
    """Each row that an operator changed, as it was before and after each change."""
    on_air: Mapping[str, str] = field(default_factory=dict)
    """By the id of each row that is being prolonged, the id of the live play that prolongs it."""
    other_airings: Collection[str] = ()
    """The ids of the rows that hold other plays of the hearing's stream."""
    placement: Placement | None = None
    """Where the previous update of this live play went."""
    is_provisional: bool = False
    """Whether this live play is so new on a new connection that its time may still move."""
    ruled_out: Collection[str] = ()
    """The tracks that this airing was found to differ from, before its exact version was."""


class RowWrite(NamedTuple):
    """A row to write to the play log, with the reason to record if it changes a finished play."""

    row: Play
    reason: str


@dataclass(frozen=True, slots=True)
class Merge:
    """The rows to add, extend or replace in the play log for one newly recognised play."""

    row_id: str
    """The row that stands for the airing, whether or not it changes."""
    writes: Sequence[RowWrite] = ()
    placement: Placement | None = None
    """None if the hearing went into no row."""
    must_wait: bool = False
    """Whether the hearing was put off, because its row is on air."""
