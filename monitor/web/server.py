"""Builds and runs the HTTP server, and serves the dashboard, metrics and health checks."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from monitor.base.errors import MonitorError, StorageError
from monitor.config.values import Address
from monitor.daemon.daemon import Daemon
from monitor.daemon.metrics import registry_for
from monitor.jobs.background.runner import JobRunner
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms
from monitor.web import openapi
from monitor.web.access import (
    ATTEMPTS,
    AUTHENTICATOR,
    IDENTITY,
    AttemptLimiter,
    Authenticator,
    require_access,
)
from monitor.web.api import (
    archive,
    campaigns,
    events,
    jobs,
    learned,
    plays,
    reports,
    saved_stations,
    stations,
    tracks,
    users,
)
from monitor.web.bodies import UPLOAD_SLOTS
from monitor.web.errors import HttpError, json_errors
from monitor.web.guard import SECURITY_HEADERS, check_site
from monitor.web.routing import DAEMON, SUBJECT, Parameters, Route, json_response
from monitor.web.settings import CONCURRENCY, TIMEOUTS

log = logging.getLogger(__name__)

_ROUTE_OF = web.AppKey("routes", dict[web.AbstractRoute, Route])
_STATIC = Path(__file__).with_name("static")
_REGISTRY = web.AppKey("registry", CollectorRegistry)


async def get_metrics(request: web.Request, _: Parameters) -> web.Response:
    """Return the metrics in Prometheus text format."""
    body = generate_latest(request.app[_REGISTRY])
    return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


async def get_health(_request: web.Request, _: Parameters) -> web.Response:
    """Return 200 whenever the daemon is running."""
    return json_response({"status": "ok"})


async def get_readiness(request: web.Request, _: Parameters) -> web.Response:
    """Return 200 if the workers are up and the play log is writable, or 503 with the cause."""
    if cause := request.app[DAEMON].not_ready_cause:
        raise HttpError(503, cause)
    return json_response({"status": "ready"})


async def get_openapi(_request: web.Request, _: Parameters) -> web.Response:
    """Return this OpenAPI document."""
    return json_response(openapi.document(ROUTES))


ROUTES = [
    *(
        route
        for module in (
            stations,
            saved_stations,
            plays,
            tracks,
            reports,
            campaigns,
            archive,
            learned,
            jobs,
            events,
            users,
        )
        for route in module.ROUTES
    ),
    Route(
        "GET",
        "/api/v1/openapi.json",
        get_openapi,
        response="application/json",
        access="limited viewer",
    ),
    Route("GET", "/metrics", get_metrics, response="text/plain"),
    Route("GET", "/healthz", get_health, response=dict[str, str], access="public"),
    Route("GET", "/readyz", get_readiness, response=dict[str, str], access="public"),
]


def make_app(daemon: Daemon) -> web.Application:
    app = web.Application(middlewares=[json_errors, _access_control])
    app[DAEMON], app[_REGISTRY] = daemon, registry_for(daemon)
    app[tracks.DECODING_LOCK] = asyncio.Lock()
    app[UPLOAD_SLOTS] = asyncio.Semaphore(CONCURRENCY.most_uploads)
    app[reports.REPORT_SLOTS] = asyncio.Semaphore(CONCURRENCY.most_reports)
    app[events.STREAM_SLOTS] = asyncio.Semaphore(CONCURRENCY.most_event_streams)
    app[saved_stations.PROBE_SLOTS] = asyncio.Semaphore(CONCURRENCY.most_probes)
    app[users.HASHING_SLOTS] = asyncio.Semaphore(CONCURRENCY.most_hashes)
    app[AUTHENTICATOR], app[ATTEMPTS], app[_ROUTE_OF] = Authenticator(daemon), AttemptLimiter(), {}
    app[jobs.RUNNER] = JobRunner()
    app.on_cleanup.append(lambda _: app[jobs.RUNNER].close())
    for route in ROUTES:
        has_head = route.method == "GET" and not route.path.startswith("/api/")
        for method in route.method, *["HEAD"] * has_head:
            added = app.router.add_route(method, route.path.replace("}", ":[^/]+}"), route.handle)
            app[_ROUTE_OF][added] = route
    app.router.add_get("/", _dashboard)
    app.router.add_static("/static", _STATIC)
    app.on_response_prepare.append(_add_security_headers)
    return app


@asynccontextmanager
async def serving(daemon: Daemon) -> AsyncIterator[Address]:
    """Run the HTTP server and yield its address, with the real port if the config says 0."""
    runner = web.AppRunner(
        make_app(daemon),
        access_log=None,
        handler_cancellation=True,
        keepalive_timeout=TIMEOUTS.idle_connection_s,
        shutdown_timeout=TIMEOUTS.shutdown_s,
    )
    await runner.setup()
    address = daemon.config.listen
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
            advice = "choose another with --listen"
            raise MonitorError(f"cannot listen on {address}: {cause.lower()}; {advice}") from error
        yield Address(address.host, runner.addresses[0][1])
    finally:
        await runner.cleanup()


@web.middleware
async def _access_control(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Let a request through if its route allows its user, and record any change that it makes."""
    check_site(request.app[DAEMON].config, request.method, request.headers)
    route = request.app[_ROUTE_OF].get(request.match_info.route)
    # The dashboard's files hold no data, and show the form for signing in.
    is_file = request.match_info.http_exception is None and route is None
    access = route.least_access if route else "sign-in" if is_file else "limited viewer"
    if access == "public":
        return await handler(request)
    request[IDENTITY] = identity = await request.app[AUTHENTICATOR].identify(request)
    require_access(access, identity)
    response = await handler(request)
    if route and route.is_change and identity.user:
        await asyncio.shield(_record(request, identity.user.name, route))
    return response


async def _record(request: web.Request, user: str, route: Route) -> None:
    action = route.handler.__name__.replace("_", " ")
    subject = request.get(SUBJECT) or request.match_info.get("id", "")
    try:
        async with (
            PlayLog.open(request.app[DAEMON].config.location) as play_log,
            play_log.transaction(),
        ):
            await play_log.users.record(to_ms(now()), user, action, subject)
    except StorageError as error:
        log.error("%s by %s was done, and could not be recorded: %s", action, user, error)


async def _dashboard(_: web.Request) -> web.FileResponse:
    return web.FileResponse(_STATIC / "index.html")


async def _add_security_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(SECURITY_HEADERS)
