"""The query parameters that select plays."""

from pydantic import Field

from monitor.reports.filters import Filters
from monitor.web.routing import Parameters


class FilterQuery(Parameters):
    """URL parameters that filter plays, such as by station, period or artist."""

    station: list[str] = Field([])
    track: list[str] = Field([])
    kind: list[str] = Field([])
    start: str | None = Field(
        None,
        alias="from",
        description="The period's start, such as 2026-11, yesterday or 2026-11-05T14:30.",
    )
    end: str | None = Field(
        None,
        alias="to",
        description="The period's end. A day or month is included, and an exact time is not.",
    )
    timezone: str | None = None
    search: str = Field(
        "", max_length=200, description="Words that must all be in the track's id or details."
    )
    include_void: bool = False
    label: list[str] = Field([])
    artist: list[str] = Field([])
    daypart: list[str] = Field(
        [], description="A name such as midday, or hours such as 06:00-09:00."
    )
    as_logged: bool = Field(False, description="Use the details that tracks had when they aired.")

    @property
    def filters(self) -> Filters:
        return Filters.from_named(self)
