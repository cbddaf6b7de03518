"""The limits of `catalog enrich`, and how sure a look-up must be."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ChromaprintSettings:
    """How much audio the fingerprinting program `fpcalc` is given, and how long it may take."""

    # Chromaprint's own rate, so that it need not resample.
    rate_hz: int = 11025
    # AcoustID's fingerprints are of a recording's first two minutes.
    length_s: int = 120
    deadline_s: float = 60.0


@dataclass(frozen=True, slots=True)
class ServiceSettings:
    """The rate limits, timeouts and size limits of requests to AcoustID and MusicBrainz."""

    # AcoustID allows three requests a second, and MusicBrainz one.
    acoustid_pause_s: float = 0.34
    musicbrainz_pause_s: float = 1.0
    request_s: float = 30.0
    most_bytes: int = 4 << 20
    # A busy service is asked this many times, with a wait that doubles unless it names one.
    most_attempts: int = 4
    first_retry_s: float = 2.0
    longest_message_chars: int = 200


@dataclass(frozen=True, slots=True)
class ChoiceSettings:
    """Thresholds for trusting the song that the AcoustID service names for a fingerprint."""

    # Another mix or edit of a song can score well above a half.
    least_score: float = 0.85
    # A recording needs this share of the submissions that the most submitted one has.
    least_source_share: float = 0.2
    # Where the catalog has no title to confirm it, one person's submission is not enough.
    least_unconfirmed_submissions: int = 2
    # With more recordings than this, the audio is not known well enough to name.
    most_recordings: int = 4
    # Releases of one recording differ by the silence at their ends.
    length_tolerance_s: float = 7.0


CHROMAPRINT = ChromaprintSettings()
SERVICES = ServiceSettings()
CHOICE = ChoiceSettings()
