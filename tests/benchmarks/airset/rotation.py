"""Build six stations that air one rotation of songs, and the faulty titles that three send."""

import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from multiprocessing import get_context

from tests.benchmarks.airset.build import (
    AAC,
    MP3,
    PROCESSING,
    SPOT_BEDS,
    SPOT_CLIPS,
    Desk,
    Library,
    find_music,
    produce_spots,
    shuffled_forever,
)
from tests.benchmarks.airset.layers import write_rows
from tests.benchmarks.airset.recipes import parse_arguments, shuffled
from tests.benchmarks.airset.sources import RATE, RAW, distinct, ffmpeg, load, samples, unpack

SONGS, PARTS, WRONG_SHARE = 42, 3, 0.05
# name: (encoder arguments, file suffix, speed, the titles' delay in seconds if it sends any)
STATIONS = {
    "late": (f"{MP3} -b:a 128k", "mp3", 1, 27),
    "early": (f"{AAC} -b:a 64k", "aac", 1, -24),
    "rotating": (f"{MP3} -b:a 96k", "mp3", round(RATE * 1.02) / RATE, 6),
    "plain": (f"{MP3} -b:a 128k", "mp3", 1, None),
    "thin": (f"{MP3} -b:a 32k -ac 1 -ar 22050", "mp3", 1, None),
    "fast": (f"{AAC} -b:a 96k", "aac", round(RATE * 1.03) / RATE, None),
}
_COLOURS = "Amber Azure Coral Crimson Écru Golden Indigo Ivory Jade Lilac Olive Scarlet Silver Teal"
_THINGS = "Anchor Bridge Canyon Engine Forest Garden Harbour Island Lantern Meadow Orchard Window"
_SLOGANS = "More music - Less talk", "Your hits all day", "The Morning Show - Live until ten"


def names_for(songs, rng):
    """An artist and a title for each song's id. Some artists have several songs."""
    pairs = [f"{colour} {thing}" for colour in _COLOURS.split() for thing in _THINGS.split()]
    rng.shuffle(pairs)
    artists = [f"The {pair}s" for pair in pairs[-len(songs) :]]
    return {song.id: (rng.choice(artists), pairs[n]) for n, song in enumerate(songs)}


def spelled(station, artist, title):
    if station == "early":
        return f"{title} - {artist}".upper()
    if station == "rotating":
        return f"{artist.removeprefix('The ')} \u2013 {title.replace('É', 'E')} (Radio Edit)"
    return f"{artist} - {title}"


def record(station, part, library, names, seed, seconds, air):
    """Write one part of a station. Gives its songs' airings, and its titles."""
    encoder, suffix, speed, delay_s = STATIONS[station]
    desk, titles = Desk(f"{station}/{part}", library, seed, seconds), []
    rng, spots = desk.rng, shuffled_forever(library.spots, desk.rng)

    def show(at, text, song=""):
        if delay_s is not None:
            titles.append((max(at + delay_s + rng.uniform(-3, 3), 0), text, song))

    desk.speak(30)
    while desk.on_air():
        song, start, fade = next(desk.songs), desk.now, rng.uniform(0.5, 3)
        named = rng.choice(library.songs) if rng.random() < WRONG_SHARE else song
        text = spelled(station, *names[named.id])
        show(start, text, song.id if named is song else "")
        desk.play(song, fade=fade, tempo=speed, pitch=speed)
        for at in (
            range(round(start) + 25, round(desk.now) - 20, 40) if station == "rotating" else ()
        ):
            show(at, _SLOGANS[0])
            show(at + 12, text)
        if rng.random() < 0.35:
            desk.speak_over(rng.uniform(4, 9), start, gain=1.5)
        if rng.random() < 0.15:
            desk.speak_over(5, desk.now - 5, gain=1.5)
        desk.now -= fade
        if (draw := rng.random()) < 0.5 and station == "late" and rng.random() < 0.6:
            show(desk.now, rng.choice(_SLOGANS))
        if draw < 0.2:
            for _ in range(rng.randint(1, 3)):
                desk.play(next(spots))
        elif draw < 0.5:
            desk.speak(rng.choice([5, 8, 12, 45]))
    desk.speak(35)
    path, mix = air / f"{station}-{part}.{suffix}", desk.mix[: samples(desk.now)]
    ffmpeg(*RAW, "-i", "-", "-filter_complex", PROCESSING, *encoder.split(), path, stdin=mix)
    return [it for it in desk.truth if it.kind == "song"], titles


def main():
    args = parse_arguments(__doc__, minutes=25)
    air, edits, spots = (args.out / name for name in ("air", "edits", "spots"))
    for folder in air, edits, spots:
        folder.mkdir(parents=True)
    music = find_music(args.recipe["music"], args.recipe["skip"], args.cache)
    speech = distinct(unpack(args.recipe["speech"], args.cache))
    rng = shuffled(args.seed, music, speech)
    whole = [it for it in music[SPOT_BEDS:] if it.seconds > 60][:SONGS]
    songs = []
    for song in whole:  # stations air an edit, and the whole file is imported later
        seconds, path = min(rng.uniform(60, 120), song.seconds), edits / f"{song.id}.flac"
        ffmpeg(*RAW, "-i", "-", "-sample_fmt", "s16", path, stdin=0.5 * load(song.path, 0, seconds))
        songs.append(replace(song, path=path, seconds=seconds))
    made = produce_spots(music[:SPOT_BEDS], songs, iter(speech[:SPOT_CLIPS]), rng, spots)
    library = Library(songs, [], speech[SPOT_CLIPS:], [it for it in made if not it.bed])
    names = names_for(songs, random.Random(args.seed))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        jobs = {
            (name, part): pool.submit(
                record, name, part, library, names, args.seed, 60 * args.minutes, air
            )
            for name in STATIONS
            for part in range(PARTS)
        }
        parts = {key: job.result() for key, job in jobs.items()}
    write_rows(
        args.out / "songs.csv",
        [
            {"id": it.id, "artist": names[it.id][0], "title": names[it.id][1], "file": it.path}
            for it in whole
        ],
    )
    write_rows(
        args.out / "titles.csv",
        [
            {"station": station, "part": part, "at": at, "text": text, "song": song}
            for (station, part), (_, titles) in parts.items()
            for at, text, song in titles
        ],
    )
    write_rows(
        args.out / "truth.csv",
        [
            asdict(airing) | {"station": station, "part": part}
            for (station, part), (airings, _) in parts.items()
            for airing in airings
        ],
    )


if __name__ == "__main__":
    main()
