"""Opens connections to PostgreSQL, trying each of a URL's hosts with a deadline of its own."""

from __future__ import annotations

import asyncio
import logging
import math
import os
import re
import ssl
import time
from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import Any, TypeAlias
from urllib.parse import parse_qsl, urlsplit

import asyncpg

from monitor.base.errors import DatabaseUnavailableError, StorageError
from monitor.store.database.postgres_url import parse_url
from monitor.store.database.settings import RETRIES

log = logging.getLogger(__name__)

Connection: TypeAlias = "asyncpg.Connection[asyncpg.Record]"
DRIVER_ERRORS = (
    OSError,
    ValueError,
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)
_TRANSIENT_ERRORS = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.TooManyConnectionsError,
    asyncpg.TargetServerAttributeNotMatched,
)
# PgBouncer gives every error the code of a failed connection. These are faults in the URL.
_POOLER_REFUSAL = re.compile("authentication failed|no such|unsupported startup")


class Connector:
    """Connects to PostgreSQL, trying each host of the database URL until one answers."""

    def __init__(self, url: str) -> None:
        self.url = parse_url(url)
        self._host_urls = list(self.url.host_urls)
        self._last_failure: tuple[float, str] = (-math.inf, "")
        for name in self.url.unmet_checks:
            log.warning(
                "the database URL's %s is not enforced, since the driver cannot. "
                "Use sslmode=verify-full to be sure of the server",
                name,
            )

    async def connect(
        self, timeout_s: float, settings: Mapping[str, str], *, fails_fast: bool
    ) -> Connection:
        """Return a new connection with the server `settings` applied.

        Raises DatabaseUnavailableError if trying again may help, and otherwise StorageError.
        """
        failed_s, cause = self._last_failure
        if fails_fast and time.monotonic() - failed_s < RETRIES.remember_failure_s:
            raise DatabaseUnavailableError(cause)
        failures = []
        for kind, host_url in product(self.url.session_kinds, self._host_urls):
            try:
                async with asyncio.timeout(self.url.connect_timeout_s or timeout_s):
                    return await self._open(host_url, kind, {**self.url.settings, **settings})
            except DRIVER_ERRORS as error:
                failures.append(self.failure(error))
                self._host_urls.sort(key=host_url.__eq__)  # try this host last next time
        permanent = [it for it in failures if not isinstance(it, DatabaseUnavailableError)]
        if not permanent:
            self._last_failure = time.monotonic(), str(failures[-1])
        # The driver's error is not chained, since its traceback could show the password.
        raise (permanent or failures)[-1] from None

    def failure(self, error: BaseException) -> StorageError:
        """Convert a driver's error to a StorageError that never quotes the password."""
        is_permanent = isinstance(error, ssl.SSLError) or _POOLER_REFUSAL.search(str(error))
        is_transient = isinstance(error, _TRANSIENT_ERRORS) and not is_permanent
        message = f"cannot use {self.url.shown}: {_cause(error)}"
        return DatabaseUnavailableError(message) if is_transient else StorageError(message)

    async def _open(self, host_url: str, kind: Any, settings: Mapping[str, str]) -> Connection:
        tls = _system_tls(host_url) if self.url.uses_system_certificates else None
        connection: Connection = await asyncpg.connect(
            host_url, ssl=tls, target_session_attrs=kind, timeout=math.inf
        )
        try:
            await connection.execute(
                "SELECT set_config(name, value, false) "
                "FROM unnest($1::TEXT[], $2::TEXT[]) AS wanted (name, value)",
                list(settings),
                list(settings.values()),
            )
        except BaseException:
            connection.terminate()
            raise
        return connection


@cache
def connector_for(url: str) -> Connector:
    """Return the one connector of this process, so that a dead host is waited for only once."""
    return Connector(url)


def _system_tls(host_url: str) -> ssl.SSLContext:
    context, given = ssl.create_default_context(), dict(parse_qsl(urlsplit(host_url).query))
    if "sslcert" in given:
        context.load_cert_chain(given["sslcert"], given.get("sslkey"), given.get("sslpassword", ""))
    return context


def _cause(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "it does not answer"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {getattr(error, 'verify_message', error.reason)}"
    if isinstance(error, OSError):
        if error.errno is not None and error.errno > 0:
            return os.strerror(error.errno).lower()
        return error.strerror or ("it has no TLS" if "SSL" in str(error) else "no connection")
    if isinstance(
        error, asyncpg.DuplicatePreparedStatementError | asyncpg.InvalidSQLStatementNameError
    ):
        return "its pooler must be in session mode"
    return str(error).partition("\n")[0] or "the connection was lost"
