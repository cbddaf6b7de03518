"""Decides which parts of a stream are looked up in the index on disk."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import cycle

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.index.cold import ColdQuery
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.match import Match
from monitor.recognition.matching.search_settings import COLD, FAR_TEMPOS
from monitor.recognition.matching.texture import texture_of


class ColdQueryPlanner:
    """Cuts the audio that no track in memory explains into queries for the index on disk.

    Each track that is heard clearly also gets one query, since what really airs may be another
    version of it that is only on disk. Talk gets fewer queries, and clear music gets no deep ones.
    """

    def __init__(self) -> None:
        self._from_s = 0.0
        self._checked: set[str] = set()
        """The matched tracks whose other versions have been looked for."""
        self._talk_windows = 0
        self._far_tempos = cycle(FAR_TEMPOS)

    def note_found(self, track_ids: Collection[str]) -> None:
        """Record the tracks that one query found, which are all the versions that there are."""
        self._checked.update(track_ids)

    def next_query(
        self, history: PeakHistory, live: Sequence[Match], is_last: bool
    ) -> ColdQuery | None:
        """Return a query if the newest batch completes one."""
        self._checked &= {match.track.id for match in live}
        on_air = [match for match in live if match.is_on_air and not match.track.is_show]
        clear = [match for match in on_air if match.is_clear]
        from_s, until_s = max(self._from_s, history.from_s), history.until_s
        if clear and all(match.track.id in self._checked for match in clear):
            self._from_s = until_s
            return None
        if until_s - from_s < (COLD.lead_s if is_last else COLD.window_s):
            return None
        self._from_s, middle_s = until_s, (from_s + until_s) / 2
        self._checked |= {it.track.id for it in clear if it.runs and it.runs[0].start_s < middle_s}
        query = query_of(history.peaks, from_s, until_s)
        if query is None or any(match.score > COLD.sure_score for match in on_air):
            return query
        texture = texture_of(query.peaks)
        self._talk_windows = self._talk_windows + 1 if texture == "talk" else 0
        if self._talk_windows % COLD.talk_windows and not clear:
            return None
        return replace(query, far_tempo=next(self._far_tempos), is_deep=texture != "clear music")


def query_of(peaks: Peaks, from_s: float, until_s: float) -> ColdQuery | None:
    """Return the query for a stream's peaks between two times, or None if they are too few."""
    start_s = max(from_s - COLD.lead_s, 0.0)
    own = peaks.between(start_s, until_s)
    own = own[own.rank < COLD.rank_limit]
    if (own.rank < COLD.strong_rank).sum() < COLD.least_strong_peaks:
        return None
    return ColdQuery(replace(own, time_s=own.time_s - start_s), start_s, until_s - start_s)


def queries_over(peaks: Peaks, from_s: float, until_s: float) -> Iterator[ColdQuery]:
    """Yield the queries that cover a period of stored peaks."""
    count = max(round((until_s - from_s) / COLD.window_s), 1)
    step_s = (until_s - from_s) / count
    for number, far_tempo in zip(range(count), cycle(FAR_TEMPOS)):
        if query := query_of(peaks, from_s + number * step_s, from_s + (number + 1) * step_s):
            yield replace(query, far_tempo=far_tempo, is_strict=True)
