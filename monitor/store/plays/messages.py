"""The queue of messages for people, and how far each receiver has been told."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from monitor.store.database.database import Database, upsert


class Message(NamedTuple):
    """The subject and text of an e-mail or chat message, with any attached file."""

    title: str
    body: str
    file_name: str = ""
    file: bytes = b""


class QueuedMessage(NamedTuple):
    """An e-mail or chat message that has not been sent yet."""

    number: int
    created_ms: int
    message: Message


class MessageTable:
    """Stores the messages that are waiting to be sent to each e-mail or chat address."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def state_of(self, receiver: str) -> dict[str, Any] | None:
        rows = await self._database.fetch("SELECT state FROM receivers WHERE id = ?", [receiver])
        return dict(json.loads(rows[0][0])) if rows else None

    async def put(
        self, receiver: str, state: Mapping[str, Any], messages: Sequence[Message], now_ms: int
    ) -> None:
        sql = upsert("receivers", ["id", "state"], ["id"])
        await self._database.execute(sql, [receiver, json.dumps(state)])
        await self._database.execute_many(
            "INSERT INTO messages (receiver, created_ms, title, body, file_name, file) "
            "VALUES (?, ?, ?, ?, ?, ?)",
            [(receiver, now_ms, *message) for message in messages],
        )

    async def oldest(self, receiver: str) -> QueuedMessage | None:
        rows = await self._database.fetch(
            "SELECT number, created_ms, title, body, file_name, file FROM messages "
            "WHERE receiver = ? ORDER BY number LIMIT 1",
            [receiver],
        )
        for number, created_ms, *message in rows:
            return QueuedMessage(number, created_ms, Message(*message))
        return None

    async def remove(self, number: int) -> None:
        await self._database.execute("DELETE FROM messages WHERE number = ?", [number])
