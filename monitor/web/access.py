"""Works out who makes a request, and whether its route lets them."""

import hmac
import time
from collections import deque
from dataclasses import dataclass

from aiohttp import web

from monitor.base.errors import StorageError
from monitor.daemon.daemon import Daemon
from monitor.jobs.users import token_hash
from monitor.store.plays.play import now, to_ms
from monitor.store.plays.users import ROLES, User
from monitor.web.errors import HttpError
from monitor.web.guard import check_host, credential
from monitor.web.routing import Access
from monitor.web.settings import SIGN_IN

SESSION_COOKIE = "monitor_session"
# No user can have a name with brackets.
ANYONE = User("(anyone)", "admin")
TOKEN_HOLDER = User("(the config's token)", "admin")
# A Basic challenge makes a browser ask for the token and send it with every request.
_ASK_FOR_TOKEN = {"WWW-Authenticate": 'Basic realm="broadcast-monitor", charset="UTF-8"'}
_ASK_TO_SIGN_IN = {"WWW-Authenticate": 'Bearer realm="broadcast-monitor"'}


@dataclass(frozen=True, slots=True)
class Identity:
    """The signed-in user behind an HTTP request, if there is one."""

    user: User | None
    has_users: bool


class Authenticator:
    """Finds the user that an HTTP request's token or session cookie belongs to.

    While the database is away, the tokens that it last accepted keep working, and no others do.
    """

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._accepted: dict[str, User] = {}
        self._retry_at_s = 0.0

    async def identify(self, request: web.Request) -> Identity:
        """Return a request's identity. Raises HttpError 403 for a host name that is not allowed."""
        config, given = self._daemon.config, credential(request.headers)
        if config.token is not None:
            token = config.token.get_secret_value().encode(errors="surrogateescape")
            if hmac.compare_digest(given, token):
                await self._user_with("")
                return Identity(TOKEN_HOLDER, self._daemon.has_users)
        user = await self._user_with(
            given.decode(errors="replace") or request.cookies.get(SESSION_COOKIE, "")
        )
        if self._daemon.has_users or not config.is_open_without_users:
            return Identity(user, self._daemon.has_users)
        if (cause := self._daemon.awaited_database) and request.path.startswith("/api/"):
            raise HttpError(503, cause)  # whether there are users is not known yet
        check_host(config, request.method, request.headers)
        return Identity(ANYONE, False)

    async def _user_with(self, secret: str) -> User | None:
        key, users = token_hash(secret), self._daemon.log.users
        if self._daemon.awaited_database is None and time.monotonic() >= self._retry_at_s:
            try:
                self._daemon.has_users = await users.exist()
                user = (
                    await users.with_token(key, to_ms(now()))
                    if secret and self._daemon.has_users
                    else None
                )
            except StorageError:
                self._retry_at_s = time.monotonic() + SIGN_IN.database_retry_s
            else:
                self._accepted.pop(key, None)
                if user is not None:
                    self._accepted[key] = user
                if len(self._accepted) > SIGN_IN.most_remembered_tokens:
                    del self._accepted[next(iter(self._accepted))]
        return self._accepted.get(key)


def require_access(access: Access, identity: Identity) -> None:
    """Raise HttpError 401 or 403 unless a route with this `access` serves this identity."""
    user = identity.user
    if access == "public" or (access == "sign-in" and identity.has_users):
        return
    if user is None and identity.has_users:
        raise HttpError(401, "sign in, or give a token as a bearer token", _ASK_TO_SIGN_IN)
    if user is None:
        raise HttpError(401, "give the token as a bearer token, or as the password", _ASK_FOR_TOKEN)
    if access in ("sign-in", "limited viewer"):
        return
    if user.is_limited or ROLES.index(user.role) < ROLES.index(access):
        needed = "a user who is not limited" if access == "viewer" else f"the role {access}"
        raise HttpError(403, f"this needs {needed}")


class AttemptLimiter:
    """Blocks sign-in attempts after too many wrong passwords from one address or for one user."""

    def __init__(self) -> None:
        self._attempts: deque[tuple[float, str, str]] = deque(
            maxlen=SIGN_IN.most_remembered_attempts
        )

    def begin(self, name: str, address: str) -> None:
        """Count an attempt as wrong until it is forgiven. Raises HttpError 429 after too many."""
        now_s = time.monotonic()
        while self._attempts and self._attempts[0][0] < now_s - SIGN_IN.attempt_window_s:
            self._attempts.popleft()
        for most, times_s in (
            (SIGN_IN.most_attempts, [it[0] for it in self._attempts if it[1:] == (name, address)]),
            (SIGN_IN.most_shared_attempts, [it[0] for it in self._attempts if it[1] == name]),
            (SIGN_IN.most_shared_attempts, [it[0] for it in self._attempts if it[2] == address]),
        ):
            if len(times_s) >= most:
                wait_s = int(times_s[0] + SIGN_IN.attempt_window_s - now_s) + 1
                message = f"too many wrong passwords: try again in {wait_s // 60 + 1} min"
                raise HttpError(429, message, {"Retry-After": str(wait_s)})
        self._attempts.append((now_s, name, address))

    def forgive(self, name: str, address: str) -> None:
        kept = [it for it in self._attempts if it[1:] != (name, address)]
        self._attempts.clear()
        self._attempts.extend(kept)


AUTHENTICATOR = web.AppKey("authenticator", Authenticator)
ATTEMPTS = web.AppKey("attempts", AttemptLimiter)
IDENTITY = web.RequestKey("identity", Identity)


def user_of(request: web.Request) -> User:
    """Return the user of a request whose route needs one."""
    user = request[IDENTITY].user
    assert user is not None
    return user
