"""What a station's transports keep from one connection to the next."""

from typing import Any, Literal, TypeVar

_State = TypeVar("_State")

Wanted = Literal["anything", "live or ended", "live"]
"""Which playlists to read. Audio that has stopped moving aired at some unknown time, so "live"
wants a playlist that is seen to move. "live or ended" also reads a whole one that has ended."""


class ResumeState:
    """Remembers where a station's last connection stopped, so that the next goes on from there."""

    def __init__(self, wanted: Wanted) -> None:
        self.wanted = wanted
        self.is_renewal = False
        """Whether the connection should go on from the last one's audio, if it can."""
        self._by_class: dict[type, Any] = {}

    def get(self, state_class: type[_State]) -> _State:
        """Return the object of this class, which is made without arguments on first use."""
        if state_class not in self._by_class:
            self._by_class[state_class] = state_class()
        state: _State = self._by_class[state_class]
        return state
