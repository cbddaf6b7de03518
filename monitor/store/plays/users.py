"""The tables of users, of the hashes of their tokens, and of what they have changed."""

import json
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Literal, NamedTuple, get_args

from monitor.base.text import printable
from monitor.store.database.database import Database, Row, upsert

Role = Literal["viewer", "editor", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that those before it may."""
_LONGEST_SUBJECT_CHARS = 2000
_USER_COLUMNS = "name", "role", "labels", "campaigns"
_SELECT_USERS = f"SELECT {', '.join(_USER_COLUMNS)} FROM users"


@dataclass(frozen=True, slots=True)
class User:
    """An account, which may be limited to the plays of some record labels or ad campaigns."""

    name: str
    role: Role
    labels: tuple[str, ...] = ()
    campaigns: tuple[str, ...] = ()

    @property
    def is_limited(self) -> bool:
        return bool(self.labels or self.campaigns)


@dataclass(frozen=True, slots=True)
class Token:
    """An API token or a browser's session. Only the hash of its secret is stored."""

    id: str
    user: str
    note: str
    created_ms: int
    expires_ms: int | None
    """Set for a session. An API token lasts until it is revoked."""


class Action(NamedTuple):
    """One change that a user made, such as adding a station, with who made it and when."""

    number: int
    at_ms: int
    user: str
    action: str
    subject: str


class UserTable:
    """Stores user accounts, their API tokens, and a record of the changes that they made."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def exist(self) -> bool:
        return bool(await self._database.fetch("SELECT 1 FROM users LIMIT 1"))

    async def all(self) -> list[User]:
        return [_user(row) for row in await self._database.fetch(f"{_SELECT_USERS} ORDER BY name")]

    async def put(self, user: User) -> None:
        values = user.name, user.role, json.dumps(user.labels), json.dumps(user.campaigns)
        await self._database.execute(upsert("users", _USER_COLUMNS, ["name"]), values)

    async def remove(self, name: str) -> None:
        await self._database.execute("DELETE FROM tokens WHERE owner = ?", [name])
        await self._database.execute("DELETE FROM users WHERE name = ?", [name])

    async def password_hash(self, name: str) -> str:
        """Return a user's hash, or "" if there is no such user or it has no password."""
        rows = await self._database.fetch("SELECT password_hash FROM users WHERE name = ?", [name])
        return str(rows[0][0]) if rows else ""

    async def set_password_hash(self, name: str, password_hash: str) -> None:
        """Store a user's new hash, and end its sessions."""
        sql = "UPDATE users SET password_hash = ? WHERE name = ?"
        await self._database.execute(sql, [password_hash, name])
        sql = "DELETE FROM tokens WHERE owner = ? AND expires_ms IS NOT NULL"
        await self._database.execute(sql, [name])

    async def with_token(self, token_hash: str, now_ms: int) -> User | None:
        rows = await self._database.fetch(
            f"{_SELECT_USERS} JOIN tokens ON owner = name "
            "WHERE token_hash = ? AND (expires_ms IS NULL OR expires_ms > ?)",
            [token_hash, now_ms],
        )
        return _user(rows[0]) if rows else None

    async def api_tokens(self) -> list[Token]:
        rows = await self._database.fetch(
            "SELECT id, owner, note, created_ms, expires_ms FROM tokens "
            "WHERE expires_ms IS NULL ORDER BY created_ms, id"
        )
        return [Token(*row) for row in rows]

    async def add_token(self, token: Token, token_hash: str) -> None:
        """Store a token, and forget the sessions that have expired."""
        await self._database.execute("DELETE FROM tokens WHERE expires_ms < ?", [token.created_ms])
        sql = "INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?)"
        await self._database.execute(sql, [*astuple(token), token_hash])

    async def remove_token(self, id_or_hash: str) -> None:
        await self._database.execute("DELETE FROM tokens WHERE ? IN (id, token_hash)", [id_or_hash])

    async def record(self, at_ms: int, user: str, action: str, subject: str) -> None:
        sql = "INSERT INTO actions (at_ms, actor, action, subject) VALUES (?, ?, ?, ?)"
        await self._database.execute(
            sql, [at_ms, user, action, printable(subject)[:_LONGEST_SUBJECT_CHARS]]
        )

    async def actions(self, before_number: int, limit: int) -> Sequence[Action]:
        """Return recorded changes, the newest first."""
        sql = "SELECT * FROM actions WHERE number < ? ORDER BY number DESC LIMIT ?"
        return [Action(*row) for row in await self._database.fetch(sql, [before_number, limit])]


def _user(row: Row) -> User:
    return User(row[0], row[1], tuple(json.loads(row[2])), tuple(json.loads(row[3])))
