"""What recognition saw, as a play."""

from dataclasses import replace
from datetime import datetime

from monitor.playlog.play import Play, Source
from monitor.recognition.ledger import Sighting


def play_of(
    sighting: Sighting,
    play_id: str,
    station: str,
    span: tuple[datetime, datetime],
    source: Source,
) -> Play:
    """The catalog's details are still to be filled in."""
    airing, (start, end) = sighting.airing, span
    play = Play(
        id=play_id,
        station=station,
        track=airing.track,
        title=airing.track,
        kind=airing.kind,
        start=start,
        end=end,
        duration_s=(end - start).total_seconds(),
        track_start_s=round(airing.track_start_s, 3),
        track_end_s=round(airing.track_end_s, 3),
        track_duration_s=round(airing.track_duration_s, 3),
        coverage=round(airing.coverage, 3),
        tempo=round(airing.tempo, 4),
        pitch=round(airing.pitch, 4),
        confidence=round(airing.confidence, 4),
        status=sighting.status,
        alternatives=airing.alternatives,
        source=source,
    )
    # Audio that came faster than real time is longer than the time that it took.
    heard_s = round(airing.end_s - airing.start_s, 3)
    return replace(play, duration_s=heard_s) if heard_s > play.duration_s + 1 else play
