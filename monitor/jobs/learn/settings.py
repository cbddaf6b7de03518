"""Tuning values for learning songs from stations' titles."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TitleSettings:
    """Thresholds for reading the song titles in a stream, and for timing them against the audio."""

    longest_chars: int = 300
    # A title that returns this soon was only interrupted, as by a slogan or a reconnect.
    return_ms: int = 35_000
    # But if it was up unbroken until then, the song airs again after an absence of this length, or
    # if the music paused this long after the title came up.
    first_return_ms: int = 20_000
    earliest_pause_ms: int = 20_000
    least_pause_ms: int = 3000
    # A station's delay, order and slogans are worked out from this many of its latest titles.
    recent_count: int = 300
    # A title comes at most this long before or after its song.
    widest_tolerance_s: float = 35.0
    # With this many samples of a delay, the tolerance is a base, plus a multiple of their spread,
    # plus an allowance that is divided by their number.
    least_delay_samples: int = 3
    base_tolerance_s: float = 6.0
    spread_factor: float = 2.0
    few_samples_s: float = 40.0
    # A text is a slogan if it follows this many others, and is this share of all titles.
    slogan_predecessors: int = 3
    slogan_share: float = 0.35
    # Evidence that the artist comes first. A repeated name or a "feat." on that side counts 1.
    usual_order_weight: float = 1.5
    known_track_weight: float = 10.0
    # Words this long and this alike differ by a typing error. A name this long may be cut short.
    least_typo_chars: int = 4
    typo_likeness: float = 0.75
    least_prefix_chars: int = 8


@dataclass(frozen=True, slots=True)
class SongSettings:
    """Thresholds for deciding that music which aired twice under one title is that song."""

    shortest_s: float = 20.0
    longest_s: int = 720
    # A song's title stays up through ads and news, but not for this long every time.
    longest_shown_s: int = 900
    # Airtime is read this far beyond a title, which is more than the widest tolerance.
    margin_s: int = 40
    # The archive has a title's whole song this long after the next title appears.
    archived_after_ms: int = 70_000
    # A title whose airtime a node could not supply is examined again until it is this old.
    retried_for_ms: int = 24 * 3600 * 1000
    # So many of a title's latest showings are looked at, and so many tried as the reference.
    most_showings: int = 8
    most_references: int = 3
    # A network shows a title on many stations at once, so more are read, and few of those used.
    most_read_showings: int = 200
    most_simultaneous: int = 2
    # Titles are examined in groups, so that each group's songs show the stations' delays.
    titles_together: int = 25
    # Two stations carry one programme if this share of the airtime beside a song is the same too.
    simulcast_share: float = 0.75
    least_music_share: float = 0.55
    # Talk over an intro may hide this much of it.
    hidden_intro_s: float = 10.0
    # A passage this near to the end of what was read has not shown its edge.
    open_edge_s: float = 3.0
    # A pause or talk this near to a change of title is taken to be what it marks.
    same_break_s: float = 4.0
    # Music that outlasts its title by more, beside the same other title, holds that song too.
    longest_overrun_s: float = 10.0
    # An airing that shares less than this of the longest passage was cut short.
    least_whole_share: float = 0.75
    # The airtime this far around an airing is searched for its ends airing by themselves. Up to
    # these lengths, such an end is a jingle before it, or an ad after it.
    context_s: int = 1200
    longest_head_s: float = 15.0
    longest_tail_s: float = 65.0
    shortest_end_s: float = 2.5
    # Other music can have a few of its notes, so this share of the end must be heard.
    heard_end_share: float = 0.7
    # Two recordings are one song if this share of the shorter is in both, with this mean fit.
    same_song_share: float = 0.5
    least_mean_fit: float = 0.2
    # A learned track is an imported ad or jingle only if this share of it is.
    same_spot_share: float = 0.7
    # A song that was made from fewer airings is made again once it has aired this often, and is
    # replaced if its length then differs by this much.
    enough_source_airings: int = 3
    airings_to_improve: int = 4
    least_improvement_s: float = 2.0


@dataclass(frozen=True, slots=True)
class NamingSettings:
    """Thresholds for choosing a learned song's name from the titles that it aired under."""

    most_evidence: int = 40
    least_airings: int = 2
    # A title is a slogan or a mistake unless this share of its showings are over this song.
    least_own_share: float = 0.34
    # A second name with this share of the first one's airings makes the song wait for a person.
    disputing_share: float = 0.34


@dataclass(frozen=True, slots=True)
class LearnedBackfillSettings:
    """When the daemon searches past broadcasts for the songs that it has learned."""

    # Airings that ended just before a song was learned are in the archive this long afterwards.
    archived_after_ms: int = 30_000
    # This much is searched at once. The whole archive is searched this often, for all new songs.
    recent_ms: int = 6 * 3600 * 1000
    whole_interval_ms: int = 24 * 3600 * 1000
    # A search that could not read everything is repeated until a song is this old.
    retried_for_ms: int = 3 * 24 * 3600 * 1000


LEARNED_BACKFILL = LearnedBackfillSettings()
TITLES = TitleSettings()
SONGS = SongSettings()
NAMING = NamingSettings()
