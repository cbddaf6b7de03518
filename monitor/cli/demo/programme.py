"""Composes the demo's catalog and the programmes of its three stations."""

from dataclasses import dataclass

import numpy as np

from monitor.base.arrays import Float32s
from monitor.cli.demo.composer import RATE_HZ, song, sped, speech


@dataclass(frozen=True, slots=True)
class DemoTrack:
    """A synthetic catalog track, with its audio."""

    title: str
    artist: str
    kind: str
    audio: Float32s


@dataclass(frozen=True, slots=True)
class DemoAiring:
    """The start and end of one track in the audio that the demo broadcasts."""

    track: str
    start_s: float
    end_s: float


@dataclass(frozen=True, slots=True)
class Programme:
    """The audio that one demo station plays in a loop, with the times of the tracks in it."""

    station: str
    name: str
    audio: Float32s
    airings: list[DemoAiring]


_SONGS = {
    "harbour-lights": ("Harbour Lights", "The Sine Waves", 22),
    "paper-planets": ("Paper Planets", "Nyquist Trio", 26),
    "night-ferry": ("Night Ferry", "The Sine Waves", 30),
    "copper-sky": ("Copper Sky", "Low Pass", 24),
    "slow-orbit": ("Slow Orbit", "Nyquist Trio", 28),
}
# Keyed by station id, name and speed. An entry is a track id, a number of seconds of talk, or
# "other" for music that is not in the catalog.
_RUNNING_ORDERS: dict[tuple[str, str, float], list[str | float]] = {
    ("harbour-fm", "Harbour FM", 1.0): [
        *(3, "harbour-lights", "station-ident", "sofa-sale-north", 6, "night-ferry", "other"),
        *("paper-planets", 5, "slow-orbit"),
    ],
    ("talk-one", "Talk One", 1.0): [
        *(5, "sofa-sale-south", 4, "sofa-sale-north", "station-ident", 14, "copper-sky", 20),
        *("sofa-sale-south", "other", 12),
    ],
    ("rush-radio", "Rush Radio (4 % fast)", 1.04): [
        *(3, "paper-planets", 2, "copper-sky", "station-ident", "other", "slow-orbit", 4),
        "harbour-lights",
    ],
}


def compose_catalog() -> dict[str, DemoTrack]:
    items = {
        track: DemoTrack(title, artist, "song", song(seed, length_s))
        for seed, (track, (title, artist, length_s)) in enumerate(_SONGS.items())
    }
    bed, shared_voice = 0.4 * song(10, 14), speech(10, 10)
    for seed, region in enumerate(("north", "south"), 11):  # only their last 4 s differ
        audio = bed + np.concatenate([shared_voice, speech(seed, 4)])
        items[f"sofa-sale-{region}"] = DemoTrack(f"Sofa Sale ({region})", "Sofa Barn", "ad", audio)
    items["station-ident"] = DemoTrack("Station Ident", "", "jingle", song(13, 4))
    return items


def compose_programmes(catalog: dict[str, DemoTrack]) -> list[Programme]:
    programmes = []
    for number, ((station, name, speed), order) in enumerate(_RUNNING_ORDERS.items(), 1):
        parts, airings, at_s = [], [], 0.0
        for seed, entry in enumerate(order, 100 * number):
            if isinstance(entry, str):
                audio = sped(catalog[entry].audio if entry in catalog else song(seed, 15), speed)
            else:
                audio = speech(seed, entry)
            if entry in catalog:
                airings.append(DemoAiring(str(entry), at_s, at_s + len(audio) / RATE_HZ))
            parts.append(audio)
            at_s += len(audio) / RATE_HZ
        programmes.append(Programme(station, name, np.concatenate(parts), airings))
    return programmes
