"""Validates single config values. A ValueError names the cause, and never quotes a secret."""

import base64
import binascii
import difflib
import ipaddress
import re
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from monitor.audio.demuxing.pcm import SAMPLE_BYTES_BY_FORMAT
from monitor.audio.demuxing.tracks import primary_language
from monitor.base.errors import StreamError
from monitor.base.text import printable, well_formed
from monitor.sheets.times import parse_window
from monitor.sources.addresses import web_url
from monitor.store.database.postgres_url import split_url

MAX_ID_CHARS = 100
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_SHELL_OPERATORS = frozenset({"|", "&&", ">", "2>&1"})
_LISTEN = re.compile(r"(?:\[([\da-fA-F:.]+)]:|([\w.-]*):)?(\d{1,5})")


class Address(NamedTuple):
    """The host and port on which the HTTP server listens."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"


def address(value: object) -> Address:
    found = _LISTEN.fullmatch(str(value).strip())
    if found is None or int(found[3]) > 65535:
        raise ValueError(f"{str(value)!r} is not HOST:PORT, such as 127.0.0.1:9470")
    return Address(found[1] or found[2] or "127.0.0.1", int(found[3]))


def station_id(value: str) -> str:
    value = well_formed(value).strip()
    if not 0 < len(value) <= MAX_ID_CHARS or printable(value) != value or "/" in value:
        raise ValueError(f"must be 1 to {MAX_ID_CHARS} characters on one line, with no slash")
    return value


def url(value: str) -> str:
    try:
        web_url(value)
    except StreamError as error:
        raise ValueError(str(error)) from error
    return value.strip()


def database_url(value: str) -> str:
    value = value.strip()
    parts = split_url(value)
    if parts.scheme.lower() not in ("postgresql", "postgres") or "://" not in value:
        raise ValueError("must be like postgresql://user:password@host/name")
    # In these cases part of a password would be parsed as the host or path, which errors show.
    is_cut_short = "@" in parts.query and "@" not in parts.netloc and not parts.path
    if is_cut_short or "@" in parts.path + parts.fragment or parts.netloc.count("@") > 1:
        raise ValueError("has a password with / ? # or @ in it: write those as %2F %3F %23 and %40")
    if "=" in parts.path or (parts.query and not all("=" in it for it in parts.query.split("&"))):
        raise ValueError("must have its options as ?name=value&name=value, with %26 for an &")
    hosts = parts.netloc.rpartition("@")[2].split(",")
    found = [re.fullmatch(r"(\[.+\]|[^:]*)(?::(\d{1,5})?)?", host) for host in hosts]
    if not all(it and int(it[2] or 0) < 1 << 16 and (it[0] or len(hosts) == 1) for it in found):
        raise ValueError("must have each host as name or name:port, after user:password@")
    return value


def timezone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = {zone.casefold(): zone for zone in available_timezones()}
    if (folded := name.strip().casefold().replace(" ", "_")) in known:
        return known[folded]
    cities = {zone.rpartition("/")[2]: known[zone] for zone in sorted(known)}
    nearest = difflib.get_close_matches(folded.rpartition("/")[2], cities, 1, 0.75)
    hint = f"did you mean {cities[nearest[0]]}?" if nearest else "give one like Europe/Zurich"
    raise ValueError(f"{name!r} is not a time zone; {hint}")


def header_value(value: str) -> str:
    if printable(value) != well_formed(value):
        raise ValueError("must be one line of text")
    return value


def headers(values: dict[str, str]) -> dict[str, str]:
    for name in values:
        if not _HEADER_NAME.fullmatch(name):
            raise ValueError(f"{name!r} cannot be the name of a header")
    return values


def encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
    except (LookupError, ValueError) as error:
        raise ValueError(f"{name!r} is not a text encoding, such as cp1251") from error
    return name


def command(value: object) -> object:
    if not isinstance(value, list | tuple) or not value or not str(value[0]).strip():
        raise ValueError('must list a program and its arguments, like ["arecord", "-f", "cd"]')
    if _SHELL_OPERATORS.intersection(map(str, value)):
        raise ValueError('is run without a shell; for a pipe, write ["sh", "-c", "one | other"]')
    return value


def language(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{2,3}([-_]\w{2,8})*", code) or not primary_language(code):
        raise ValueError(f"{code!r} is not a language's code, such as de or deu")
    return code


def pcm_format(name: str) -> str:
    """Return FFmpeg's name for a sample format, which may also be written as ALSA does."""
    if (plain := name.lower().replace("_", "")) not in SAMPLE_BYTES_BY_FORMAT:
        raise ValueError(f"must be one of {', '.join(SAMPLE_BYTES_BY_FORMAT)}")
    return plain


def signing_key(secret: str) -> bytes:
    """Return the key in a Standard Webhooks secret."""
    try:
        key = base64.b64decode(secret.removeprefix("whsec_").rstrip("=") + "==")
    except (binascii.Error, ValueError):
        key = b""
    if not key or not re.fullmatch(r"(whsec_)?[A-Za-z0-9+/]+=*", secret):
        raise ValueError("must be whsec_ and then base64, as from `openssl rand -base64 32`")
    return key


def daypart(hours: str) -> str:
    if parse_window(hours)[1] is None:
        raise ValueError(f"{hours!r} is not a window, such as 06:00-10:00")
    return hours


def contact(text: str) -> str:
    """Return an e-mail address or a URL that can stand in a User-Agent header."""
    text = text.strip()
    if not re.fullmatch(r"[!-'*-~]+@[!-'*-~]+|https?://[!-'*-~]+", text):
        raise ValueError("must be an e-mail address or a URL, in ASCII")
    return text
