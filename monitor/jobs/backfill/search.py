"""Recognises the plays in archived peaks. It needs no database, so any process can run it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from monitor.jobs.backfill.settings import BACKFILL
from monitor.jobs.indexes import IndexOpener
from monitor.recognition.fingerprint.picker import OFFLINE_BATCH_S, rebatched
from monitor.recognition.index.index import Index
from monitor.recognition.matching.airing_tracker import AiringUpdate
from monitor.recognition.matching.recognizer import plays_in
from monitor.recognition.matching.settings import RecognitionOptions
from monitor.store.archive.block_store import BlockStore
from monitor.store.archive.preloading import PreloadedStore
from monitor.store.archive.sessions import Session, sessions_of
from monitor.store.plays.from_airings import found_play
from monitor.store.plays.merge.comparison import is_duplicate, is_same_airing, same_airing_among
from monitor.store.plays.merge.joining import joined
from monitor.store.plays.play import Play, from_ms, to_ms
from monitor.store.plays.settings import MERGE, ON_CONNECT_S


@dataclass(frozen=True, slots=True)
class SearchPeriod:
    """One station's period of past broadcasts to search for tracks, with the search's options."""

    station: str
    start_ms: int
    end_ms: int
    options: RecognitionOptions
    filled_ms: tuple[tuple[int, int], ...] = ()
    """Where the log has clear plays, so that no quiet music need be looked for."""
    tail_ms: int = BACKFILL.tail_ms
    """How far past its end to read, so that a play which starts in it is long enough to count."""

    @property
    def with_margins_ms(self) -> tuple[int, int]:
        return self.start_ms - BACKFILL.lead_ms, self.end_ms + self.tail_ms


@dataclass(frozen=True, slots=True)
class LoadedPeriod:
    """A period to search, with the archive's files for it and its margins in memory."""

    period: SearchPeriod
    peaks: PreloadedStore


def loaded_in_turn(peaks: BlockStore, periods: Iterable[SearchPeriod]) -> Iterator[LoadedPeriod]:
    """Yield each period with its files. One that the period before had is not read again."""
    preloaded = PreloadedStore.of(peaks)
    for period in periods:
        preloaded = preloaded.moved_to(period.station, *period.with_margins_ms)
        yield LoadedPeriod(period, preloaded)


def plays_starting_in(opener: IndexOpener, loaded: LoadedPeriod) -> list[Play]:
    """Return the plays that start in a period, each to its end, however late that is."""
    index, period, peaks = opener.open(), loaded.period, loaded.peaks
    start_ms, end_ms = period.with_margins_ms
    plays = plays_heard(peaks, index, replace(period, start_ms=start_ms, end_ms=end_ms))
    plays = [
        it for it in plays if period.start_ms - BACKFILL.edge_ms <= to_ms(it.start) < period.end_ms
    ]
    return [
        _completed(peaks, index, period, play)
        if to_ms(play.end) > end_ms - BACKFILL.open_end_ms
        else play
        for play in plays
    ]


def plays_heard(peaks: BlockStore, index: Index, period: SearchPeriod) -> list[Play]:
    """Return the plays in a period. An airing that spans two connections is one play."""
    blocks = peaks.between(period.station, period.start_ms, period.end_ms)
    plays: list[Play] = []
    for session in sessions_of(blocks):
        earlier = {play: position for position, play in enumerate(plays)}
        batches = rebatched(session.peaks(), session.length_s, OFFLINE_BATCH_S)
        filled_s = [
            (session.session_s(start), session.session_s(end)) for start, end in period.filled_ms
        ]
        for update in plays_in(batches, index, period.options, filled_s):
            play = _play(update, session)
            may_continue = update.airing.start_s < MERGE.longest_shift_s
            if known := same_airing_among(earlier, play, may_continue):
                plays[earlier.pop(known)] = joined(known, play)
            else:
                plays.append(play)
    return bridged(plays)


def bridged(plays: Sequence[Play]) -> list[Play]:
    """Join the faint parts of one song.

    The archive keeps fewer peaks, so faint music drops out, and may return at another verse.
    """
    whole: list[Play] = []
    faint_at: dict[str, int] = {}
    for play in plays:
        at, is_faint = faint_at.pop(play.track, None), play.confidence < BACKFILL.faint_confidence
        if at is None or not is_faint or not is_same_airing(whole[at], play, may_continue=True):
            at = len(whole)
            whole.append(play)
        else:
            whole[at] = joined(whole[at], play, is_same_clock=True)
        if is_faint:
            faint_at[play.track] = at
    return whole


def _completed(peaks: BlockStore, index: Index, period: SearchPeriod, play: Play) -> Play:
    start_ms, rest_s = to_ms(play.start), (play.track_duration_s - play.track_end_s) / play.tempo
    end_ms = to_ms(play.end) + round(1000 * rest_s) + BACKFILL.tail_ms
    whole = plays_heard(peaks, index, replace(period, start_ms=start_ms, end_ms=end_ms))
    longer = next((replace(it, id=play.id) for it in whole if is_duplicate(play, it)), play)
    # The breaks that a station puts into a show make it last longer than its track does.
    goes_on = longer.end > play.end and to_ms(longer.end) > end_ms - BACKFILL.open_end_ms
    return _completed(peaks, index, period, longer) if goes_on else longer


def _play(update: AiringUpdate, session: Session) -> Play:
    airing = update.airing
    span = from_ms(session.epoch_ms(airing.start_s)), from_ms(session.epoch_ms(airing.end_s))
    is_on_connect = (
        session.is_from_connection and airing.start_s < ON_CONNECT_S and airing.is_from_top
    )
    return replace(found_play(update, session.station, span, "backfill"), on_connect=is_on_connect)
