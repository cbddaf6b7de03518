"""Maintains a stream's matches: screens candidates, admits those that score, drops the lost."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from monitor.recognition.fingerprint.picker import Batch
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.cold import ColdQuery
from monitor.recognition.index.index import Index
from monitor.recognition.index.track import IndexedTrack, PackedTrack, TrackPart
from monitor.recognition.matching.alignment import Alignment, find_tempo
from monitor.recognition.matching.bends import find_bend
from monitor.recognition.matching.cold_queries import ColdQueryPlanner
from monitor.recognition.matching.evidence import Evidence, score_peaks
from monitor.recognition.matching.found_tracks import FoundTracks
from monitor.recognition.matching.history import PeakHistory
from monitor.recognition.matching.hits import Candidate
from monitor.recognition.matching.match import Match
from monitor.recognition.matching.runs import Run
from monitor.recognition.matching.search import HashSearch
from monitor.recognition.matching.search_settings import (
    DEEP_SEARCH,
    DEEP_SEARCH_DURING_PLAY,
    FAR_SEARCH,
    FAR_TEMPOS,
    VERSION_SEARCH,
    WIDE_SEARCH,
    WIDE_SEARCH_DURING_PLAY,
    SearchSettings,
)
from monitor.recognition.matching.settings import ALIGNMENT, BENDS, MATCHING, Effort


class Matcher:
    """Finds the catalog tracks that fit one stream, and follows each. Several may fit at once.

    The track whose id is `ignored_track` is never matched.
    """

    def __init__(self, effort: Effort, ignored_track: str | None = None) -> None:
        self.history = PeakHistory(MATCHING.history_s)
        self.matches: list[Match] = []
        self.uses_deep_search = True
        """Whether the deep search runs. It is the first work to be shed under overload."""
        self.on_screening: Callable[[PackedTrack, Alignment, float], None] | None = None
        """Called with each screened candidate's track, alignment and score, however low."""
        self.cold_queries: list[ColdQuery] = []
        """For the caller to take, if the index cannot search its cold tracks by itself."""
        self._cold_planner, self._found = ColdQueryPlanner(), FoundTracks()
        self._ignored_track = ignored_track
        self._effort = effort
        self._deep, self._wide = HashSearch(), HashSearch()
        self._far = deque(HashSearch(tempo) for tempo in FAR_TEMPOS)
        self._traced: set[Match] = set()
        """The matches before whose start a change of speed has been looked for."""
        self._versions: set[Match] = set()
        """The matches that were admitted as versions of a clear one, outside the usual limits."""

    def feed(self, index: Index, batch: Batch, is_last: bool) -> None:
        """Add a batch to the history, advance the live matches, and search for new ones."""
        history, previous_s = self.history, self.history.until_s
        live = self.live()
        index = self._found.added_to(index, self.matches)
        history.add(batch)
        for match in live:
            match.advance(history, is_last)
        is_explained = any(it.is_clear and it.is_on_air and not it.track.is_show for it in live)
        deep = (DEEP_SEARCH_DURING_PLAY if is_explained else DEEP_SEARCH)[self._effort]
        wide = (WIDE_SEARCH_DURING_PLAY if is_explained else WIDE_SEARCH)[self._effort]
        searches = [(self._deep, deep)] if self.uses_deep_search else []
        searches.append((self._wide, wide))
        if self.uses_deep_search and not is_explained:
            self._far.rotate(-1)
            due = self._far if self._effort == "high" else [self._far[-1]]
            searches += [(search, FAR_SEARCH) for search in due]
        for search, settings in searches:
            candidates = search.candidates(index, history, is_last, settings)
            self._screen_candidates(index, candidates, settings, search.tempo)
        self._search_for_versions(index, previous_s)
        searched = [search for search, _ in searches]
        for search in (self._deep, *self._far):
            if search not in searched:
                search.skip(index, history)
        self._search_for_bends(is_explained)
        if index.cold and (query := self._cold_planner.next_query(history, self.live(), is_last)):
            if index.cold.search is None:
                self.cold_queries.append(query)
            else:
                self.add_cold_tracks(query, index.cold.search(query))

    def add_cold_tracks(self, query: ColdQuery, tracks: Sequence[TrackPeaks]) -> None:
        """Match the tracks that a query found on disk, and keep them at hand while they air."""
        self._cold_planner.note_found([track.id for track in tracks])
        for track in tracks:
            if self._is_clear(track.id, query):
                continue
            own = self._found.add(track)
            self.search_since(query.start_s, own, WIDE_SEARCH[self._effort])
            self.search_since(query.start_s, own, DEEP_SEARCH[self._effort])
            if query.far_tempo != 1 and not self._is_clear(track.id, query):
                self.search_since(query.start_s, own, FAR_SEARCH, query.far_tempo)

    def search_since(
        self, from_s: float, index: Index, settings: SearchSettings, tempo: float = 1.0
    ) -> None:
        """Search all the history from a stream time on, and admit the matches."""
        candidates = HashSearch(tempo, from_s).candidates(index, self.history, True, settings)
        self._screen_candidates(index, candidates, settings, tempo)

    def live(self) -> list[Match]:
        return [match for match in self.matches if match.is_live(self.history.until_s)]

    def runs(self) -> list[Run]:
        return [run for match in self.matches for run in match.runs]

    def drop_lost(self) -> list[Match]:
        """Remove and return the matches that are no longer live, and are old or have no runs."""
        now_s = self.history.until_s
        lost = [
            match
            for match in self.matches
            if not match.is_live(now_s)
            and (now_s - match.heard_until_s > MATCHING.forgotten_after_s or not match.runs)
        ]
        self.matches = [match for match in self.matches if match not in lost]
        self._traced.difference_update(lost)
        self._versions.difference_update(lost)
        return lost

    def _is_clear(self, track_id: str, query: ColdQuery) -> bool:
        """Return whether a track has a clear match in the middle of a query's audio."""
        middle_s = query.start_s + query.length_s / 2
        return any(
            run.start_s < middle_s < run.end_s
            for match in self.matches
            if match.track.id == track_id and match.was_clear
            for run in match.runs
        )

    def _screen_candidates(
        self, index: Index, candidates: Iterable[Candidate], settings: SearchSettings, tempo: float
    ) -> None:
        """Screen the candidates, which come best first, until the batch's budget is spent."""
        budget, allows_change = settings.candidates_per_batch, settings.allows_change
        leader: Match | None = None
        leading_weight = 0.0
        for candidate in candidates:
            if budget == 0 or candidate.weight < MATCHING.other_track_vote_share * leading_weight:
                return
            if (place := index.locate(candidate.timeline_ms)) is None:
                continue
            track, track_s = place[0], place[1] + candidate.further_s
            # At so many speeds, a brief track would fit some chord of other music.
            is_too_brief = tempo != 1 and track.duration_s < MATCHING.shortest_at_far_tempo_s
            if track.id == self._ignored_track or is_too_brief:
                continue
            match = self._existing_match(track.id, candidate.stream_s, track_s, candidate.pitch)
            if match is None or (not allows_change and _may_have_wrong_pitch(match)):
                is_same_track = leader is not None and leader.track.id == track.id
                if (
                    is_same_track
                    and candidate.weight < MATCHING.same_track_vote_share * leading_weight
                ):
                    continue
                near_tempo = tempo if allows_change else None
                match = self._screen(index, track, candidate, track_s, near_tempo)
                if match is not None and self._is_further_version(match, leader):
                    self._versions.add(match)
                else:
                    budget -= 1
            # A show has all the votes of the track that plays in it, and more.
            if leader is None and match is not None and match.is_clear and not match.track.is_show:
                leader, leading_weight = match, candidate.weight

    def _is_further_version(self, match: Match, leader: Match | None) -> bool:
        """Return whether a new match spends no budget, so that all versions are found together."""
        if leader is None or match.track.id == leader.track.id or not match.is_clear:
            return False
        return len(self._versions.intersection(self.live())) < MATCHING.most_versions

    def _search_for_versions(self, index: Index, previous_s: float) -> None:
        """Look for all of a track's versions, if this batch and the last have found several."""
        new = [it for it in self._versions if it.found_s >= previous_s]
        if len(new) >= MATCHING.versions_for_further_search:
            # The track before it may have had as many versions, with more votes.
            start_s = max(it.alignment.stream_s(it.track.start_s) for it in new)
            from_s = max(start_s, self.history.until_s - MATCHING.screen_reach_s)
            self.search_since(from_s, index, VERSION_SEARCH)

    def _search_for_bends(self, is_explained: bool) -> None:
        """Look at other speeds for the songs that were found, or lost, in their middle."""
        history, half_s = self.history, BENDS.window_s / 2
        on_air = {match.track.id for match in self.live() if match.is_on_air}
        for match in list(self.matches):
            is_lost = match.track.id not in on_air
            if match.track.kind != "song":
                continue
            is_recent = is_lost and history.until_s - match.heard_until_s < BENDS.reach_s
            # A song at its own speed that another has followed has simply ended.
            may_go_on = is_recent and (match.alignment.is_changed or not is_explained)
            if not match.was_clear or (match in self._traced and not may_go_on):
                continue
            if match.score < BENDS.least_score:
                continue
            if may_go_on:
                on_air.add(match.track.id)  # one attempt for each track is enough
                self._try_bend(match, match.heard_until_s, history.until_s - half_s)
            if match not in self._traced:
                self._traced.add(match)
                start_s = match.runs[0].start_s
                at_s, earliest_s = start_s - half_s, max(start_s - BENDS.reach_s, history.from_s)
                while at_s > earliest_s and not self._try_bend(match, start_s, at_s):
                    at_s -= BENDS.window_s

    def _try_bend(self, match: Match, known_s: float, at_s: float) -> bool:
        """Look for a match's track around `at_s`. Return whether looking further is of no use."""
        track = match.track
        if not track.start_s < match.alignment.track_s(at_s) < track.end_s:
            return True
        others = (run for it in self.matches if it.track.id == track.id for run in it.runs)
        if any(run.start_s < at_s < run.end_s for run in others):
            return True
        if (bent := find_bend(track, match.alignment, known_s, self.history.peaks, at_s)) is None:
            return False
        if self._existing_match(track.id, at_s, bent.track_s(at_s), bent.pitch):
            return False
        evidence = self._score_around(track, bent, at_s, at_s + MATCHING.screen_reach_s)
        if evidence.best_score >= BENDS.screen_score:
            self._admit(Match(track, bent.refitted(evidence.sums), self.history, at_s))
        return False

    def _existing_match(
        self, track_id: str, stream_s: float, track_s: float, pitch: float
    ) -> Match | None:
        for match in self.matches:
            if (
                match.track.id == track_id
                and abs(match.alignment.track_s(stream_s) - track_s) < MATCHING.same_offset_s
                and abs(match.alignment.pitch - pitch) < MATCHING.same_pitch_ratio
                and (match.is_live(self.history.until_s) or stream_s < match.heard_until_s)
            ):
                return match
        return None

    def _screen(
        self,
        index: Index,
        track: PackedTrack,
        candidate: Candidate,
        track_s: float,
        near_tempo: float | None,
    ) -> Match | None:
        """Score a candidate, and return its match unless it scores too low or finds no room.

        With no `near_tempo`, the candidate is at the track's own pitch.
        """
        at_s = candidate.stream_s
        # Most candidates are coincidences, so only what any alignment could score is unpacked.
        before_s = MATCHING.screen_reach_s + ALIGNMENT.offset_steps * ALIGNMENT.offset_step_s
        after_s, fastest = before_s + self.history.until_s - at_s, ALIGNMENT.fastest_tempo
        part = track.part(track_s - before_s * fastest, track_s + after_s * fastest)
        alignment = Alignment(at_s - track_s)
        if near_tempo is not None:
            alignment = self._best_tempo(part, at_s, track_s, candidate.pitch, near_tempo)
        evidence = self._score_around(part, alignment, at_s)
        if self.on_screening:
            self.on_screening(track, alignment, evidence.best_score)
        if evidence.best_score < MATCHING.screen_score:
            return None
        # A track with only its tempo changed fits its own tempo for a second or two at a time.
        if near_tempo is None and (other := self._best_tempo(part, at_s, track_s, 1.0)).tempo != 1:
            stretched = self._score_around(part, other, at_s)
            to_beat = MATCHING.factor_for_other_tempo * evidence.best_score
            if stretched.best_score > to_beat + MATCHING.lead_for_other_tempo:
                alignment, evidence = other, stretched
                if known := self._existing_match(
                    track.id, at_s, alignment.track_s(at_s), alignment.pitch
                ):
                    return known
        fitted = alignment.refitted(evidence.sums)
        return self._admit(Match(index.unpacked(track), fitted, self.history, at_s))

    def _best_tempo(
        self, part: TrackPart, at_s: float, track_s: float, pitch: float, near_tempo: float = 1.0
    ) -> Alignment:
        reach_s = MATCHING.screen_reach_s
        around = self.history.peaks.between(at_s - reach_s, at_s + reach_s)
        return find_tempo(part, around, at_s, track_s, pitch, near_tempo)

    def _score_around(
        self,
        track: IndexedTrack | TrackPart,
        alignment: Alignment,
        at_s: float,
        until_s: float = math.inf,
    ) -> Evidence:
        history = self.history
        from_s = max(at_s - MATCHING.screen_reach_s, history.from_s)
        first = int(track.time_s.searchsorted(alignment.track_s(from_s)))
        last = int(track.time_s.searchsorted(alignment.track_s(min(until_s, history.until_s))))
        return score_peaks(track, first, last, alignment, history, MATCHING.screen_score)

    def _admit(self, new: Match) -> Match | None:
        """Add a match. Over a limit, stop the weakest one, and return None if that is `new`."""
        live = [*self.live(), new]
        same_track = [match for match in live if match.track.id == new.track.id]
        self.matches.append(new)
        for group, most in (
            (same_track, MATCHING.most_matches_per_track),
            ([it for it in live if it not in self._versions], MATCHING.most_matches),
        ):
            if len(group) > most:
                weakest = min(group, key=lambda match: (match.is_clear, match.score))
                weakest.stop()
                return None if weakest is new else new
        return new


def _may_have_wrong_pitch(match: Match) -> bool:
    """Return whether a match fits poorly at another pitch, so that the track's own may be right.

    A pitch that was fitted to a first syllable can be wrong, since the voice glides. The refit
    cannot correct it, because it sees only the peaks that the wrong pitch hits.
    """
    return not match.is_clear and match.alignment.pitch != 1
