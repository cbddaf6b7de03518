"""Routes for signing in and out, and for users, their tokens and the record of their changes."""

import asyncio
from contextlib import AbstractAsyncContextManager
from dataclasses import asdict
from typing import Any

from aiohttp import web
from pydantic import Field

from monitor.base.errors import UsageError
from monitor.jobs import users
from monitor.jobs.settings import ACCESS
from monitor.reports.users import action_row, token_row
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import END_OF_TIME_MS
from monitor.store.plays.users import Role, User
from monitor.web import schemas
from monitor.web.access import ATTEMPTS, IDENTITY, SESSION_COOKIE, user_of
from monitor.web.bodies import read_json
from monitor.web.errors import HttpError
from monitor.web.guard import check_host
from monitor.web.routing import (
    DAEMON,
    SUBJECT,
    PageQuery,
    Parameters,
    Route,
    decode_cursor,
    json_response,
    page_response,
    validated,
)

HASHING_SLOTS = web.AppKey("hashing", asyncio.Semaphore)


class SignInRequest(Parameters):
    """A request body with a user name and a password, to sign in."""

    name: str = Field(max_length=200)
    password: str = Field(max_length=ACCESS.password_chars[1])


class PasswordChange(Parameters):
    """A request to change one's own password."""

    password: str = Field(max_length=ACCESS.password_chars[1])
    new_password: str


class UserChanges(Parameters):
    """A request body for changing a user's role, password or access to labels and campaigns."""

    role: Role | None = None
    password: str | None = None
    labels: tuple[str, ...] | None = None
    campaigns: tuple[str, ...] | None = None


class NewUser(UserChanges):
    """A request to add a user. One without a password can use only tokens."""

    name: str
    role: Role


class NewToken(Parameters):
    """A request for an API token. Only an admin may name another user."""

    user: str | None = None
    note: str = ""


async def get_session(request: web.Request, _: Parameters) -> web.Response:
    """Say who is signed in, if anyone, and whether there are users."""
    identity = request[IDENTITY]
    return json_response(
        {"user": identity.user and asdict(identity.user), "has_users": identity.has_users}
    )


async def sign_in(request: web.Request, _: Parameters) -> web.Response:
    """Sign in, and get a session cookie. Repeated wrong passwords get 429."""
    if (config := request.app[DAEMON].config).is_open_without_users:
        check_host(config, request.method, request.headers)  # having users must not lift this guard
    body = validated(SignInRequest, await read_json(request))
    async with _open_log(request) as log:
        await _require_password(request, log, body.name, body.password)
        return await _with_new_session(request, log, body.name)


async def change_password(request: web.Request, _: Parameters) -> web.Response:
    """Change one's own password. That ends one's other sessions."""
    body, name = validated(PasswordChange, await read_json(request)), user_of(request).name
    async with _open_log(request) as log:
        await _require_password(request, log, name, body.password)
        await users.edit_user(log, name, body.new_password, keeps_an_admin=False)
        return await _with_new_session(request, log, name)


async def sign_out(request: web.Request, _: Parameters) -> web.Response:
    """End the browser's session."""
    async with _open_log(request) as log, log.transaction():
        await log.users.remove_token(users.token_hash(request.cookies.get(SESSION_COOKIE, "")))
    response = web.Response(status=204)
    response.del_cookie(SESSION_COOKIE)
    return response


async def list_users(request: web.Request, _: Parameters) -> web.Response:
    """List the users."""
    async with _open_log(request) as log:
        return json_response({"items": [asdict(it) for it in await log.users.all()], "next": None})


async def add_user(request: web.Request, _: Parameters) -> web.Response:
    """Add a user. From the first one on, every request needs a user, so that must be an admin."""
    body = validated(NewUser, await read_json(request))
    if not request[IDENTITY].has_users and (body.role != "admin" or body.password is None):
        raise UsageError(
            "the first user must be an admin with a password, or nobody could add more"
        )
    new = User(body.name, body.role, body.labels or (), body.campaigns or ())
    async with _open_log(request) as log:
        user = await users.add_user(log, new, body.password)
    request[SUBJECT] = user.name
    return json_response(asdict(user), 201)


async def edit_user(request: web.Request, _: Parameters) -> web.Response:
    """Change a user's role, password or limits."""
    body = validated(UserChanges, await read_json(request))
    async with _open_log(request) as log:
        user = await users.edit_user(
            log, request.match_info["id"], keeps_an_admin=True, **dict(body)
        )
    return json_response(asdict(user))


async def remove_user(request: web.Request, _: Parameters) -> web.Response:
    """Remove a user, with its tokens and sessions. The only admin cannot be removed."""
    async with _open_log(request) as log:
        await users.remove_user(log, request.match_info["id"], keeps_an_admin=True)
    return web.Response(status=204)


async def list_tokens(request: web.Request, _: Parameters) -> web.Response:
    """List one's own API tokens or, for an admin, everyone's. Their secrets are not kept."""
    async with _open_log(request) as log:
        tokens = [it for it in await log.users.api_tokens() if _owner(request) in (None, it.user)]
    return json_response({"items": [token_row(it) for it in tokens], "next": None})


async def create_token(request: web.Request, _: Parameters) -> web.Response:
    """Make an API token. This answer is the only one that has its secret."""
    body = validated(NewToken, await read_json(request))
    name = users.user_name(body.user or user_of(request).name)
    if _owner(request) not in (None, name):
        raise HttpError(403, "only an admin may make a token for another user")
    async with _open_log(request) as log:
        token, secret = await users.issue_token(log, name, body.note)
    request[SUBJECT] = f"{token.id} for {token.user}"
    return json_response({**token_row(token), "token": secret}, 201)


async def revoke_token(request: web.Request, _: Parameters) -> web.Response:
    """Revoke one's own API token or, as an admin, anyone's."""
    async with _open_log(request) as log:
        request[SUBJECT] = await users.revoke_token(log, request.match_info["id"], _owner(request))
    return web.Response(status=204)


async def list_actions(request: web.Request, query: PageQuery) -> web.Response:
    """List who changed what, the newest first."""
    before = decode_cursor(query.cursor, int)[0] if query.cursor else END_OF_TIME_MS
    async with _open_log(request) as log:
        actions = await log.users.actions(before, query.limit + 1)
    return page_response(
        [action_row(it) for it in actions], query.limit, lambda n: [actions[n].number]
    )


def _open_log(request: web.Request) -> AbstractAsyncContextManager[PlayLog]:
    return PlayLog.open(request.app[DAEMON].config.location)


def _owner(request: web.Request) -> str | None:
    """Return whose tokens the request's user may handle, or None for everyone's."""
    return None if user_of(request).role == "admin" else user_of(request).name


async def _require_password(request: web.Request, log: PlayLog, name: str, password: str) -> None:
    attempt = users.user_name(name), request.remote or ""
    request.app[ATTEMPTS].begin(*attempt)
    async with request.app[HASHING_SLOTS]:
        if not await users.is_password_right(log, name, password):
            raise HttpError(401, "the name or the password is wrong")
    request.app[ATTEMPTS].forgive(*attempt)


async def _with_new_session(request: web.Request, log: PlayLog, name: str) -> web.Response:
    _, secret = await users.issue_token(log, name, is_session=True)
    response = json_response({"user": asdict(await users.find_user(log, name)), "has_users": True})
    is_https = request.headers.get("Origin", "").startswith("https:") or (
        request.headers.get("X-Forwarded-Proto") == "https"
    )
    response.set_cookie(
        SESSION_COOKIE,
        secret,
        max_age=ACCESS.session_s,
        httponly=True,
        samesite="Lax",
        secure=is_https,
    )
    return response


_USERS, _TOKENS, _SESSION = (f"/api/v1/{name}" for name in ("users", "tokens", "session"))
ROUTES = [
    Route("GET", _SESSION, get_session, response=schemas.Session, access="sign-in"),
    Route(
        "POST", _SESSION, sign_in, response=schemas.Session, body=SignInRequest, access="sign-in"
    ),
    Route("DELETE", _SESSION, sign_out, status=204, access="sign-in"),
    Route(
        "POST",
        f"{_SESSION}/password",
        change_password,
        response=schemas.Session,
        body=PasswordChange,
        access="limited viewer",
    ),
    Route("GET", _USERS, list_users, response=schemas.Page[User], access="admin"),
    Route("POST", _USERS, add_user, response=User, body=NewUser, status=201, access="admin"),
    Route("PATCH", f"{_USERS}/{{id}}", edit_user, response=User, body=UserChanges, access="admin"),
    Route("DELETE", f"{_USERS}/{{id}}", remove_user, status=204, access="admin"),
    Route("GET", _TOKENS, list_tokens, response=schemas.Page[dict[str, Any]], access="editor"),
    Route("POST", _TOKENS, create_token, response=dict[str, Any], body=NewToken, status=201),
    Route("DELETE", f"{_TOKENS}/{{id}}", revoke_token, status=204),
    Route(
        "GET",
        "/api/v1/actions",
        list_actions,
        PageQuery,
        schemas.Page[dict[str, Any]],
        access="admin",
    ),
]
