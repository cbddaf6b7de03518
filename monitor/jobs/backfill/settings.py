"""The tuning values of backfill."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class BackfillSettings:
    """The margins and batch sizes of a search of past broadcasts for newly added tracks."""

    lead_ms: int = 60_000
    """The audio before a period shows whether a play began in it."""
    tail_ms: int = 60_000
    """The audio after a period shows where its last play ends."""
    open_end_ms: int = 15_000
    """A play that ends this near the end of what was read may go on beyond it."""
    edge_ms: int = 2000
    """A play that starts this near a period's edge is given for both sides, so it is never lost."""
    context_ms: int = 20_000
    """The audio on either side of a play that is searched again with the whole catalog."""
    faint_confidence: float = 0.75
    """Under this, a play has only a few times the least evidence that a play needs."""
    most_tracks_indexed_apart: int = 1000
    """For more tracks than this, the catalog's own index is as quick as one of just them."""
    bytes_per_process: int = 10 << 20
    """Less of the archive than this is searched in less time than a process takes to start."""


BACKFILL = BackfillSettings()
