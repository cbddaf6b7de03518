"""Reads a PostgreSQL URL as libpq does, for a driver that knows only some of its parameters."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import SplitResult, quote, unquote, urlencode, urlsplit

from monitor.base.errors import UsageError

_DRIVER_PARAMETERS = frozenset(
    {"dbname", "database", "user", "password", "passfile", "service", "krbsrvname", "gsslib"}
    | {"sslmode", "sslcert", "sslkey", "sslrootcert", "sslcrl", "sslpassword", "sslnegotiation"}
    | {"ssl_min_protocol_version", "ssl_max_protocol_version", "options", "port"}
)
# Every statement has a deadline, which finds a dead peer sooner than TCP would. Text is always
# UTF-8, and a server's name is always sent with TLS. The last three are hints for other clients.
_IGNORED_PARAMETERS = frozenset(
    {"keepalives", "keepalives_idle", "keepalives_interval", "keepalives_count", "tcp_user_timeout"}
    | {"client_encoding", "sslsni", "sslcompression", "load_balance_hosts", "gssdelegation"}
    | {"min_protocol_version", "max_protocol_version", "pgbouncer", "supa", "connection_limit"}
)
# Checks that the driver cannot make, each with the values that demand none.
_UNSUPPORTED_CHECKS = {
    "channel_binding": ("disable", "prefer"),
    "gssencmode": ("disable", "prefer"),
    "sslcertmode": ("allow",),
    "require_auth": (),
    "requirepeer": (),
    "sslcrldir": (),
}
_SETTING_IN_OPTIONS = re.compile(r"(?:^|\s)(?:-c\s*|--)([\w.-]+)=((?:\\.|\S)*)")


@dataclass(frozen=True, slots=True)
class PostgresUrl:
    """A PostgreSQL URL, parsed into its hosts and its connection options."""

    shown: str
    """For messages: without the user, the password and the parameters."""
    host_urls: tuple[str, ...] = field(repr=False)
    """One URL for each host, with only the parameters that the driver knows."""
    session_kinds: tuple[str | None, ...]
    """The values of `target_session_attrs` to try the hosts with, in order."""
    connect_timeout_s: int | None
    uses_system_certificates: bool
    settings: Mapping[str, str]
    """Server settings, to be set after connecting: a pooler refuses them at start-up."""
    unmet_checks: tuple[str, ...]
    """Parameters that demand a check which the driver cannot make."""


def split_url(url: str) -> SplitResult:
    """Split a URL that may list several hosts. `urlsplit` refuses a list with an IPv6 address."""
    scheme, _, rest = url.partition("://")
    authority = re.split("[/?#]", rest, maxsplit=1)[0]
    return urlsplit(f"//host{rest[len(authority) :]}")._replace(scheme=scheme, netloc=authority)


def parse_url(url: str) -> PostgresUrl:
    """Parse a libpq URL. Raise UsageError for a parameter with an unusable value."""
    parts = split_url(url)
    login, at, listed_hosts = parts.netloc.rpartition("@")
    pairs = (pair.partition("=") for pair in parts.query.split("&"))
    given = {unquote(name): unquote(value) for name, _, value in pairs if value}
    uses_system_certificates = _normalise_tls(given)
    hosts = _hosts(listed_hosts, given)
    settings = {"application_name": given.pop("fallback_application_name", "broadcast-monitor")}
    settings |= _pop_settings_from_options(given)
    unmet = tuple(
        name
        for name, harmless in _UNSUPPORTED_CHECKS.items()
        if (value := given.pop(name, None)) and value not in harmless
    )
    timeout_s, session_kinds = _pop_timeout_s(given), _pop_session_kinds(given, len(hosts))
    known = {name: given.pop(name) for name in sorted(_DRIVER_PARAMETERS & given.keys())}
    settings |= {name: it for name, it in given.items() if name not in _IGNORED_PARAMETERS}
    query = urlencode(known, quote_via=quote)
    return PostgresUrl(
        f"the database at {unquote(','.join(hosts)) or 'localhost'}{parts.path}",
        tuple(f"postgresql://{login}{at}{host}{parts.path}?{query}" for host in hosts),
        session_kinds,
        timeout_s,
        uses_system_certificates,
        settings,
        unmet,
    )


def _normalise_tls(given: dict[str, str]) -> bool:
    """Turn the other ways to ask for TLS into `sslmode`. Return whether system roots are used."""
    if given.pop("ssl", "") + given.pop("requiressl", "") in ("true", "1"):
        given.setdefault("sslmode", "require")
    if given.get("sslrootcert") != "system":
        return False
    if given.setdefault("sslmode", "verify-full") != "verify-full":
        raise UsageError("the database URL has sslrootcert=system, which needs sslmode=verify-full")
    del given["sslrootcert"]
    return True


def _hosts(listed: str, given: dict[str, str]) -> list[str]:
    """Return each host as `host:port`, from the URL's authority or else from its parameters."""
    names, addresses = given.pop("host", ""), given.pop("hostaddr", "")
    hosts = listed.split(",") if listed else [*map(_quoted_host, names.split(","))]
    ports = [found[1] if (found := re.search(r":(\d+)$", it)) else "" for it in hosts]
    hosts = [host.removesuffix(f":{port}") for host, port in zip(hosts, ports, strict=True)]
    # A certificate is checked against the name, so that is what must be connected to.
    if addresses and not (any(hosts) and given.get("sslmode") == "verify-full"):
        hosts = [*map(_quoted_host, addresses.split(","))]
    if not any(hosts):
        return [listed]
    defaults = given.pop("port", "").split(",")
    ports, defaults = (it * len(hosts) if len(it) == 1 else it for it in (ports, defaults))
    if not len(hosts) == len(ports) == len(defaults):
        raise UsageError("the database URL must have one port, or one for each host")
    return [
        f"{host}:{port or default}".removesuffix(":")
        for host, port, default in zip(hosts, ports, defaults, strict=True)
    ]


def _quoted_host(host: str) -> str:
    is_bare_ipv6 = host.count(":") > 1 and not host.startswith("[")
    return f"[{host}]" if is_bare_ipv6 else quote(host, safe=":[]")


def _pop_settings_from_options(given: dict[str, str]) -> dict[str, str]:
    """Remove and return each `-c name=value` in `options`, leaving the rest (an endpoint id)."""
    options = given.pop("options", "")
    if rest := _SETTING_IN_OPTIONS.sub("", options).strip():
        given["options"] = rest
    return {
        name.replace("-", "_"): re.sub(r"\\(.)", r"\1", value)
        for name, value in _SETTING_IN_OPTIONS.findall(options)
    }


def _pop_timeout_s(given: dict[str, str]) -> int | None:
    """Remove and return `connect_timeout`. For 0 or less, libpq's "no limit", return None."""
    text = given.pop("connect_timeout", "0")
    if not re.fullmatch(r"-?[0-9]{1,6}", text):
        raise UsageError("the database URL's connect_timeout must be a whole number of seconds")
    return max(int(text), 0) or None


def _pop_session_kinds(given: dict[str, str], host_count: int) -> tuple[str | None, ...]:
    """Remove and return `target_session_attrs`. With several hosts, the default is read-write."""
    kind = given.pop("target_session_attrs", "read-write" if host_count > 1 else None)
    return ("standby", "any") if kind == "prefer-standby" else (kind,)
