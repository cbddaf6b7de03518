"""The config sections that send messages to people: `[[notify]]` and `[[scheduled_report]]`."""

import hashlib
import re
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, SecretStr, model_validator

from monitor.config.section import OneOrMore, Section
from monitor.sheets.times import DAY, parse_time
from monitor.store.catalog.track import Kind
from monitor.store.plays.events import EventType

NoticeType = Literal[EventType, "play.first", "play.altered", "disk.full"]
_DEFAULT_NOTICES: tuple[NoticeType, ...] = (
    *(it for it in get_args(EventType) if not it.startswith("play.")),
    "play.altered",
    "disk.full",
)
_BY_CHOICES = {
    "top": ("track", "artist", "label", "station"),
    "trend": ("day", "week", "month"),
    "airtime": ("station", "hour", "day", "kind"),
    None: ("airing", "station"),
}


def _apprise_url(url: SecretStr) -> SecretStr:
    if not re.match(r"[a-z0-9]+://", url.get_secret_value(), re.IGNORECASE):
        raise ValueError("must be an Apprise URL, such as mailtos://user:password@example.org")
    return url


def _time_of_day(text: str) -> str:
    if parse_time(text) >= DAY:
        raise ValueError(f"{text!r} is not before 24:00")
    return text


class Receiver(Section):
    """An e-mail or chat address for alerts. Its URL holds credentials, and is never shown."""

    url: Annotated[SecretStr, AfterValidator(_apprise_url)]
    name: str = ""

    @property
    def shown(self) -> str:
        return self.name or f"the {self.url.get_secret_value().partition(':')[0]} address"

    @property
    def key(self) -> str:
        """What its queue and its state are stored under. A changed entry begins anew."""
        own = self.model_dump_json(exclude={"url", "name"}, exclude_defaults=True)
        return hashlib.sha256(f"{self.url.get_secret_value()} {own}".encode()).hexdigest()[:32]


class Notify(Receiver):
    """A config entry that says which alerts go to an e-mail or chat address, and how soon."""

    events: OneOrMore[NoticeType] = _DEFAULT_NOTICES
    after_s: float = Field(default=120.0, ge=0, le=7 * 86400)


class ScheduledReport(Receiver):
    """A config entry that mails a report every day, week or month."""

    report: (
        Literal[
            "plays",
            "top",
            "trend",
            "airtime",
            "coverage",
            "unknown",
            "changes",
            "profile",
            "loudness",
            "filing",
        ]
        | None
    ) = None
    campaign: str = ""
    every: Literal["day", "week", "month"]
    at: Annotated[str, AfterValidator(_time_of_day)] = "07:00"
    format: Literal["table", "csv", "json", "xlsx", "pdf", "html"] | None = None
    by: str = ""
    station: OneOrMore[str] = ()
    track: OneOrMore[str] = ()
    kind: OneOrMore[Kind] = ()
    label: OneOrMore[str] = ()
    artist: OneOrMore[str] = ()
    daypart: OneOrMore[str] = ()
    society: Literal["soundexchange", "suisa", "npr"] | None = None
    layout: Path | None = None
    given: dict[str, str] = Field(default={})

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if bool(self.report) == bool(self.campaign):
            raise ValueError("needs either a report or a campaign")
        if bool(self.society) + bool(self.layout) != (self.report == "filing"):
            raise ValueError('report = "filing", and only that, needs either a society or a layout')
        if self.by and self.by not in (choices := _BY_CHOICES.get(self.report, ())):
            raise ValueError(
                f"by must be one of {', '.join(choices)}" if choices else "takes no by"
            )
        return self
