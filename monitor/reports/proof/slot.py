"""The slot: one booked airing of a spot. Times are epoch seconds on air."""

from dataclasses import dataclass
from typing import Literal

from monitor.reports.settings import PROOF
from monitor.store.plays.play import Play

SlotResult = Literal[
    "aired",
    "outside its window",
    "cut short",
    "wrong version",
    "altered",
    "missed",
    "not verifiable",
]


@dataclass(slots=True, eq=False)
class Slot:
    """One booked airing of an ad: when it may air, and the play that fulfilled it, if any."""

    track: str
    """Empty if the plan's name for the spot fits no track."""
    length_s: float
    versions: frozenset[str]
    windows_s: tuple[tuple[float, float], ...]
    """When it may start, both ends included. They are in order and apart."""
    result: SlotResult = "missed"
    play: Play | None = None
    note: str = ""
    is_in_doubt: bool = False
    """Whether its play falls short, and yet a proper airing may have gone unheard."""

    @property
    def from_s(self) -> float:
        return self.windows_s[0][0]

    @property
    def until_s(self) -> float:
        return self.windows_s[-1][1]

    def distance_s(self, aired_s: float) -> float:
        """Return how far `aired_s` lies from the nearest window, or 0 if it is inside one."""
        return min(
            max(start_s - aired_s, aired_s - end_s, 0.0) for start_s, end_s in self.windows_s
        )

    def leeway_s(self, aired_s: float) -> float:
        """Return the time to the furthest allowed start, less for a nearer or narrower slot."""
        return max(aired_s - self.from_s, self.until_s - aired_s)


def is_complete(play: Play) -> bool:
    allowed_share = max(PROOF.most_missing_share, PROOF.most_missing_s / play.track_duration_s)
    return 1 - play.coverage <= allowed_share
