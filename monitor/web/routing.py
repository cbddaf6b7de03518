"""Defines routes, validates their parameters, and builds JSON and paged responses."""

import base64
import json
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_origin

from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from monitor.base.errors import UsageError
from monitor.config.problems import problems_in
from monitor.daemon.daemon import Daemon
from monitor.reports.formats.rendering import to_json

DAEMON = web.AppKey("daemon", Daemon)
SUBJECT = web.RequestKey("subject", str)
"""What a request changed, for the record, if the id in its path does not say."""
Access = Literal["public", "sign-in", "limited viewer", "viewer", "editor", "admin"]
"""Who may use a route, from anyone to admins only.

"sign-in" is public once there are users. A route for a "limited viewer" shows such a user only
what it may see, by reading plays through `scopes.py`.
"""
MAX_PAGE_ITEMS = 1000
_Model = TypeVar("_Model", bound=BaseModel)


class Parameters(BaseModel):
    """The base class that validates an HTTP request's parameters, and rejects unknown ones."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class PageQuery(Parameters):
    """URL parameters that select one page of a list."""

    limit: int = Field(100, ge=1, le=MAX_PAGE_ITEMS)
    cursor: str | None = Field(None, description="The `next` value of the previous page.")


@dataclass(frozen=True, slots=True)
class Route:
    """One HTTP route, from which both the server and the OpenAPI document are built."""

    method: str
    path: str
    handler: Callable[[web.Request, Any], Awaitable[web.StreamResponse]]
    """Its docstring is the route's description in the OpenAPI document."""
    query: type[Parameters] = Parameters
    response: Any = None
    """The type of a JSON response, or the media type of any other response."""
    body: type[Parameters] | str | None = None
    """The type of a JSON body, or a description of a file to upload."""
    status: int = 200
    access: Access | None = None

    only_reads: bool = False
    """For a POST: whether it only takes a file to look at."""

    @property
    def is_change(self) -> bool:
        """Whether its use is recorded."""
        return self.method != "GET" and not self.only_reads and self.access != "sign-in"

    @property
    def least_access(self) -> Access:
        """Who may use it. Unless it says otherwise, a viewer may read and an editor may change."""
        return self.access or ("viewer" if self.method == "GET" else "editor")

    async def handle(self, request: web.Request) -> web.StreamResponse:
        """Validate the query and call the handler. Empty query values count as absent."""
        given: dict[str, Any] = {}
        for key in request.query:
            field = self.query.model_fields.get(key)
            is_list = field is not None and get_origin(field.annotation) is list
            if values := [value for value in request.query.getall(key) if value]:
                given[key] = values if is_list else values[-1]
        return await self.handler(request, validated(self.query, given))


def validated(model: type[_Model], given: object) -> _Model:
    """Return `given` as a `model`, or raise UsageError naming each invalid field."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problems = (
            f"{at[0] if at else 'the body'}: {words}" for at, words in problems_in(error, model)
        )
        raise UsageError("; ".join(problems)) from error


def json_response(body: Mapping[str, Any], status: int = 200) -> web.Response:
    return web.json_response(body, status=status, dumps=to_json)


def page_response(
    items: Sequence[Any], limit: int, position: Callable[[int], object]
) -> web.Response:
    """Return the first `limit` items, with a cursor if `items` has more.

    The cursor encodes `position(n)`, where n is the index of the last item returned.
    """
    cursor = None
    if len(items) > limit:
        cursor = (
            base64.urlsafe_b64encode(json.dumps(position(limit - 1)).encode()).decode().rstrip("=")
        )
    return json_response({"items": items[:limit], "next": cursor})


def decode_cursor(cursor: str, *types: type) -> list[Any]:
    """Return the position in a cursor. Raises UsageError unless its parts have these `types`."""
    try:
        position: list[Any] = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        json.dumps(position, ensure_ascii=False).encode()  # rejects lone surrogates, as SQL would
        is_in_range = all(0 <= part < 1 << 46 for part in position if type(part) is int)
        if [type(part) for part in position] == list(types) and is_in_range:
            return list(position)
    except (ValueError, TypeError, RecursionError):
        pass
    raise UsageError("cursor: is not the `next` of an earlier page")
