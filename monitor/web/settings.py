"""The HTTP server's limits on concurrent work, and its timeouts."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ConcurrencyLimits:
    """How many requests of each kind may run at once. A further one gets status 429."""

    # Each upload holds a temporary file.
    most_uploads: int = 8
    # Each report holds database connections of its own.
    most_reports: int = 16
    # Each event stream holds a socket for as long as its client stays.
    most_event_streams: int = 200
    # Each probe is a process.
    most_probes: int = 8
    # Each hash of a password takes a core for a moment. Further ones wait, and are not refused.
    most_hashes: int = 2


@dataclass(frozen=True, slots=True)
class SignInLimits:
    """How many wrong passwords are allowed, and how many signed-in users are cached."""

    attempt_window_s: float = 900.0
    # For one name from one address. Behind a proxy, all users share its address.
    most_attempts: int = 5
    # For one name from any address, and for one address with any name.
    most_shared_attempts: int = 100
    most_remembered_attempts: int = 20_000
    most_remembered_tokens: int = 1000
    database_retry_s: float = 5.0


@dataclass(frozen=True, slots=True)
class Timeouts:
    """How long the server waits, so that a slow or vanished client frees its resources."""

    # For a whole JSON body, which is small.
    json_body_s: float = 10.0
    # For a whole upload, which can be hundreds of megabytes.
    upload_s: float = 600.0
    # For the next chunk of any request body.
    body_stall_s: float = 30.0
    # For decoding one file, during which other uploads wait.
    decoding_s: float = 300.0
    # A client that reads nothing for this long is assumed to have gone.
    report_stall_s: float = 120.0
    event_stall_s: float = 60.0
    # An idle event stream gets a comment this often, so that proxies keep it open.
    event_keep_alive_s: float = 15.0
    # For the next request on a connection that is kept alive.
    idle_connection_s: float = 75.0
    # For open requests at shutdown. It is short because event streams never finish.
    shutdown_s: float = 0.1


@dataclass(frozen=True, slots=True)
class HeaderLimits:
    """Limits on the number and size of the warnings that a response carries in HTTP headers."""

    most_report_notes: int = 12
    longest_import_note_chars: int = 500


CONCURRENCY = ConcurrencyLimits()
SIGN_IN = SignInLimits()
TIMEOUTS = Timeouts()
HEADERS = HeaderLimits()
