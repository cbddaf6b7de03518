"""Holds the per-station options for HTTP requests, and its command if it has one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from monitor.audio.demuxing.demuxer import DEFAULT_OPTIONS, DemuxOptions
from monitor.sources.settings import LIMITS, Limits

# SHOUTcast gives its web page, and not its stream, to anything that says "Mozilla".
DEFAULT_USER_AGENT = "broadcast-monitor"


@dataclass(frozen=True, slots=True)
class RequestOptions:
    """One station's settings for connecting: HTTP headers, TLS checks, format and limits."""

    headers: Mapping[str, str] = field(default_factory=dict)
    user_agent: str = DEFAULT_USER_AGENT
    verifies_tls: bool = True
    allows_private: bool = False
    demuxing: DemuxOptions = DEFAULT_OPTIONS
    limits: Limits = LIMITS
    is_trusted: bool = True
    """Whether the station's own URL may be a private address, as one from the config may."""


@dataclass(frozen=True, slots=True)
class Command:
    """A program with its arguments, and the folder to run it in."""

    arguments: tuple[str, ...]
    folder: Path = Path()


def versioned_user_agent() -> str:
    """Return the User-Agent for public web services, which ask for a version."""
    return f"{DEFAULT_USER_AGENT}/{version('broadcast-monitor')}"
