"""Decides which events may be sent to a webhook after failures. It reads no clock.

| failure                               | what waits, besides the event itself            |
|---------------------------------------|-------------------------------------------------|
| 429, or a 5xx answer with Retry-After | all events                                      |
| 502, 503, 504, or no answer           | the event's group: `play.*`, or `station.*`     |
| any other status                      | nothing: the receiver has refused that one only |

A receiver can hang on one group and handle the other, so only its own request pauses both.
"""

from dataclasses import dataclass
from http import HTTPStatus

from monitor.daemon.settings import WEBHOOKS
from monitor.store.plays.events import EVENT_TYPES, EventType

_OVERLOADED = (
    None,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
_ALL_EVENTS = ""


@dataclass(frozen=True, slots=True)
class Failure:
    """An attempt to send an event to a webhook that did not get a 2xx answer."""

    cause: str
    status: int | None = None
    """None if no answer came."""
    retry_after_s: float = 0.0


@dataclass(frozen=True, slots=True)
class _Pause:
    """How long a webhook's deliveries are held back, and how many in a row have failed."""

    failures_in_a_row: int = 0
    until_s: float = 0.0

    @property
    def retries_until_s(self) -> float:
        """New events go first after every second pause, in case the retried ones are the cause."""
        return self.until_s + WEBHOOKS.head_start_s * (self.failures_in_a_row % 2 == 0)


class Throttle:
    """Pauses a webhook's deliveries while its receiver is overloaded or asks for a pause."""

    def __init__(self) -> None:
        self._pauses: dict[str, _Pause] = {}

    def allowed_types(self, now_s: float, is_retry: bool) -> list[EventType]:
        paused = {
            scope
            for scope, pause in self._pauses.items()
            if now_s < (pause.retries_until_s if is_retry else pause.until_s)
        }
        return [name for name in EVENT_TYPES if paused.isdisjoint({_ALL_EVENTS, _group(name)})]

    def note_success(self, event_type: EventType) -> None:
        for scope in _ALL_EVENTS, _group(event_type):
            self._pauses.pop(scope, None)

    def note_failure(self, event_type: EventType, failure: Failure, now_s: float) -> None:
        is_server_error = (failure.status or 0) >= HTTPStatus.INTERNAL_SERVER_ERROR
        is_limited = failure.status == HTTPStatus.TOO_MANY_REQUESTS
        if is_limited or (is_server_error and failure.retry_after_s):
            scope = _ALL_EVENTS
        elif failure.status in _OVERLOADED:
            scope = _group(event_type)
        else:
            return
        earlier = self._pauses.get(scope, _Pause()).failures_in_a_row
        pause_s = max(_doubled_s(earlier, WEBHOOKS.max_pause_s), failure.retry_after_s)
        self._pauses[scope] = _Pause(earlier + 1, now_s + pause_s)


def retry_delay_s(earlier_attempts: int, failure: Failure) -> float:
    """Return how long the event that has just failed waits for its next attempt."""
    return max(_doubled_s(earlier_attempts, WEBHOOKS.max_retry_delay_s), failure.retry_after_s)


def _doubled_s(times: int, max_s: float) -> float:
    return min(2.0 ** min(times, 16), max_s)


def _group(event_type: EventType) -> str:
    return event_type.partition(".")[0]
