"""Extends aiohttp's connector to accept malformed response heads and to refuse private hosts."""

import asyncio
import socket
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from aiohttp import TCPConnector
from aiohttp.abc import AbstractResolver, ResolveResult
from aiohttp.client_proto import ResponseHandler

from monitor.base.errors import StreamError
from monitor.sources.addresses import AddressGuard, is_address
from monitor.sources.http.head import length_in_all, repair


class GuardedResolver(AbstractResolver):
    """A DNS resolver that refuses private network addresses where they are not allowed.

    It checks the very addresses that are then connected to, so DNS cannot change in between.
    """

    def __init__(self, resolver: AbstractResolver, guard: AddressGuard) -> None:
        self._resolver = resolver
        self._guard = guard
        self._is_via_proxy = False

    async def prepare(self, host: str, port: int, *, is_via_proxy: bool) -> None:
        """Check a host that aiohttp will not resolve: an IP address, or one behind a proxy.

        Call this before each request.
        """
        self._is_via_proxy = is_via_proxy
        if is_address(host):
            self._guard.admit(host, [host])
        elif is_via_proxy:
            try:
                found: Sequence[ResolveResult] = await self._resolver.resolve(host, port)
            except OSError:  # behind a proxy, outside names often do not resolve
                found = ()
            addresses = [entry["host"] for entry in found]
            admitted = self._guard.admit(host, addresses)
            # The proxy may choose any of them, so a refused one is checked alone, which raises.
            if refused := [it for it in addresses if it not in admitted]:
                self._guard.admit(host, refused)

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        found = await self._resolver.resolve(host, port, family)
        if self._is_via_proxy:  # then this is the operator's own proxy
            return found
        admitted = self._guard.admit(host, [entry["host"] for entry in found])
        return [entry for entry in found if entry["host"] in admitted]

    async def close(self) -> None:
        await self._resolver.close()


def lenient_connector(
    resolver: AbstractResolver, verifies_tls: bool, on_surplus: Callable[[], None] | None
) -> TCPConnector:
    """Return a connector that calls `on_surplus` when a body is longer than its stated length.

    With None, lengths are not relied on, and each connection serves one request.
    """
    connector = TCPConnector(
        resolver=resolver, use_dns_cache=False, ssl=verifies_tls, force_close=on_surplus is None
    )
    # aiohttp has no public hook ahead of its parser, so pyproject.toml bounds its version.
    connector._factory = partial(_RepairingHandler, asyncio.get_running_loop(), on_surplus)  # type: ignore[assignment]
    return connector


class _RepairingHandler(ResponseHandler):
    """An aiohttp protocol that repairs malformed HTTP headers before they are parsed."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, on_surplus: Callable[[], None] | None
    ) -> None:
        super().__init__(loop)
        self._on_surplus = on_surplus
        self._unrepaired: bytes | None = b""
        self._left_bytes: int | None = None

    def set_response_params(self, **params: Any) -> None:
        if self._parser is not None:  # the connection is being used again
            self._unrepaired, self._left_bytes = b"", None
        unrepaired, self._unrepaired = self._unrepaired, None
        left_bytes, self._left_bytes = self._left_bytes, None
        super().set_response_params(**params)
        self._unrepaired, self._left_bytes = unrepaired, left_bytes

    def data_received(self, data: bytes) -> None:
        if self._unrepaired is None or not data:
            self._pass_on(data)
        else:
            self._repair(self._unrepaired + data, has_ended=False)

    def connection_lost(self, exc: BaseException | None) -> None:
        if self._unrepaired:
            self._repair(self._unrepaired, has_ended=True)
        super().connection_lost(exc)

    def _repair(self, data: bytes, has_ended: bool) -> None:
        self._unrepaired = data
        try:
            repaired = repair(data, self._on_surplus is not None, has_ended)
        except StreamError as error:
            self._unrepaired = b""
            self.set_exception(error)
            self.close()
            return
        if repaired is not None:
            self._unrepaired, self._left_bytes = None, length_in_all(repaired)
            self._pass_on(repaired)

    def _pass_on(self, data: bytes) -> None:
        if self._left_bytes is not None and self._on_surplus is not None:
            data, surplus = data[: self._left_bytes], data[self._left_bytes :]
            self._left_bytes -= len(data)
            if surplus.strip():
                self.force_close()
                self._on_surplus()
        super().data_received(data)
