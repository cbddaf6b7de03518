"""Of tracks that share audio, only the one that aired is logged."""

import pytest

from monitor.recognition.fingerprint.picker import batches_of
from monitor.recognition.fingerprint.spectrogram import FRAME_S
from monitor.recognition.matching.overlaps import duplicates_of, overlaps_of
from monitor.recognition.matching.recognizer import Recognizer
from monitor.recognition.matching.settings import RecognitionOptions
from tests.support import sound
from tests.support.sound import LONG, airings, cut, join, noise, song, speech

TALK, BODY, BED = speech(30, 5), speech(31, 24), 0.4 * song(32, 24)


def version(at_s, seed):
    return BED + join(cut(BODY, 0, at_s), speech(seed, 3), cut(BODY, at_s + 3))


def logged(index, audio):
    return [(it.track, *it.alternatives) for it in airings(index, join(TALK, audio, TALK))]


def assert_each_is_told_apart(tracks):
    index = sound.index_of(tracks)
    assert {name: logged(index, audio) for name, audio in tracks.items()} == {
        name: [(name,)] for name in tracks
    }


@pytest.mark.parametrize("at_s", [0, 10, 21], ids=["start", "middle", "end"])
def test_versions_that_differ_for_three_seconds_are_told_apart(at_s):
    assert_each_is_told_apart({name: version(at_s, seed) for seed, name in enumerate("abc")})


@pytest.mark.parametrize("parts", [[(0, 12)], [(12, 24)], [(6, 18)], [(0, 8), (18, 24)]])
def test_a_cut_down_and_its_parent_are_told_apart(parts):
    parent = BED + BODY
    assert_each_is_told_apart(
        {"parent": parent, "short": join(*(cut(parent, *it) for it in parts))}
    )


@pytest.mark.parametrize("voice_gain", [0.3, 0.5, 1.5])
def test_a_vocal_and_an_instrumental_mix_are_told_apart(voice_gain):
    vocal = sound.over(LONG, voice_gain * speech(33, 36), 12)
    assert_each_is_told_apart({"vocal": vocal, "instrumental": LONG})


def test_songs_that_share_a_second_in_a_crossfade_are_not_versions():
    first, second = song(36, 20), song(37, 20)
    tracks = {"a": first, "b": join(cut(first, 18.5), second)}
    assert logged(sound.index_of(tracks), join(first, second)) == [("a",), ("b",)]


def test_a_song_and_the_ad_that_uses_it_as_a_bed_are_told_apart():
    assert_each_is_told_apart({"song": LONG, "ad": 0.6 * cut(LONG, 20, 44) + BODY})


@pytest.mark.parametrize("voice_gain", [2, 4])
def test_an_ad_is_not_logged_when_only_its_bed_airs(voice_gain):
    """The song is not in the catalog, so the masking check alone must reject the ad."""
    index = sound.index_of({"ad": cut(LONG, 20, 44) + voice_gain * BODY}, {"ad": "ad"})
    assert logged(index, LONG) == []


def test_when_only_the_shared_part_airs_the_other_versions_are_alternatives():
    tracks = {name: version(21, seed) for seed, name in enumerate("cab")}
    assert logged(sound.index_of(tracks), cut(tracks["c"], 0, 18)) == [("a", "b", "c")]


@pytest.mark.parametrize("names", [("one", "two"), ("two", "one")])
def test_a_recording_that_is_in_the_catalog_twice_is_one_play(names):
    copies = LONG, join(sound.silence(0.313), 0.7 * LONG)
    assert logged(sound.index_of(dict(zip(names, copies, strict=True))), LONG) == [("one", "two")]


def whole_updates_in(index, audio):
    recognizer, batches = (
        Recognizer(RecognitionOptions()),
        list(batches_of([sound.downsampled(audio)])),
    )
    return [it for batch in batches for it in recognizer.feed(index, batch, batch is batches[-1])]


def updates_in(index, audio):
    return [(it.number, it.status, it.airing.track) for it in whole_updates_in(index, audio)]


def ads_with_tags(count):
    tracks = {f"ad{seed:02}": version(21, seed) for seed in range(count)}
    return tracks, sound.index_of(tracks, dict.fromkeys(tracks, "ad"))


@pytest.mark.parametrize("talk_s", [3.5, 4, 4.5, 5])
def test_every_update_of_an_undecided_ad_names_all_its_versions(talk_s):
    """A kill can make any update the last one."""
    tracks, index = ads_with_tags(12)
    updates = whole_updates_in(index, join(cut(TALK, 0, talk_s), cut(tracks["ad11"], 0, 14)))
    assert {(it.airing.track, *it.airing.alternatives) for it in updates} == {tuple(tracks)}


@pytest.mark.parametrize("aired", ["ad00", "ad29", "ad59"])
def test_a_cut_off_ad_names_all_of_sixty_versions(aired):
    """Another such ad before it has more votes in the same seconds."""
    tracks, _ = ads_with_tags(60)
    other = 0.4 * song(34, 12) + speech(35, 12)
    before = {f"other{seed:02}": join(speech(100 + seed, 3), other) for seed in range(60)}
    index = sound.index_of(tracks | before, dict.fromkeys(tracks | before, "ad"))
    first, second = airings(index, join(before["other07"], cut(tracks[aired], 0, 12)))
    assert (first.track, *first.alternatives) == ("other07",)
    assert (second.track, *second.alternatives) == tuple(tracks)


def index_after_unequal_silence(tracks, kind="ad"):
    """A third of a frame apart, so that one version's frames fall more like the stream's."""
    files = {
        name: join(sound.silence(number * 4 * FRAME_S / 3), audio)
        for number, (name, audio) in enumerate(tracks.items())
    }
    return sound.index_of(files, dict.fromkeys(files, kind))


@pytest.mark.parametrize("frames", [0, 1 / 3, 2 / 3])
@pytest.mark.parametrize("at_s", [0, 10, 21], ids=["start", "middle", "end"])
def test_versions_whose_files_start_with_unequal_silence_are_told_apart(at_s, frames):
    tracks = {name: version(at_s, seed) for seed, name in enumerate("abc")}
    index, talk = index_after_unequal_silence(tracks), cut(TALK, 0, (120 + frames) * FRAME_S)
    for name, audio in tracks.items():
        found = airings(index, join(talk, audio, TALK))
        assert [(it.track, it.alternatives, it.altered_at) for it in found] == [(name, (), ())]
        assert found[0].end_s - found[0].start_s == pytest.approx(24, abs=0.3)


@pytest.mark.parametrize("frames", [0, 1 / 3, 2 / 3])
@pytest.mark.parametrize(
    ("kind", "tracks"),
    [
        ("ad", {"parent": cut(BED + BODY, 0, 20), "short": cut(BED + BODY, 0, 15)}),
        ("song", {"vocal": sound.over(LONG, 2 * speech(33, 36), 12), "instrumental": LONG}),
    ],
)
def test_cut_downs_and_mixes_after_unequal_silence_are_told_apart(kind, tracks, frames):
    index, talk = index_after_unequal_silence(tracks, kind), cut(TALK, 0, (120 + frames) * FRAME_S)
    for name, audio in tracks.items():
        found = airings(index, join(talk, audio, TALK))
        assert [(it.track, it.alternatives) for it in found] == [(name, ())]


@pytest.mark.parametrize("frames", [0, 1 / 3, 2 / 3])
def test_unequal_silence_does_not_decide_between_versions_of_a_cut_off_ad(frames):
    tracks = {name: version(21, seed) for seed, name in enumerate("abc")}
    audio = join(cut(TALK, 0, (120 + frames) * FRAME_S), cut(tracks["b"], 0, 18))
    assert logged(index_after_unequal_silence(tracks), audio) == [("a", "b", "c")]


@pytest.mark.parametrize("aired", "abc")
def test_an_ad_that_the_streams_end_cuts_off_is_known_by_a_brief_difference_before_it(aired):
    tracks = {
        name: 3 * BED + join(cut(BODY, 0, 9), speech(seed, 0.7), cut(BODY, 9.7))
        for seed, name in enumerate("abc", 70)
    }
    index = sound.index_of(tracks, dict.fromkeys(tracks, "ad"))
    found = airings(index, join(TALK, cut(tracks[aired], 0, 14)))
    assert [(it.track, it.alternatives, it.altered_at) for it in found] == [(aired, (), ())]


def test_a_syllable_of_later_talk_does_not_decide_between_versions():
    tracks, index = ads_with_tags(3)
    syllable = cut(tracks["ad02"], 21.6, 21.85)
    audio = join(TALK, cut(tracks["ad00"], 0, 17), cut(TALK, 0, 4.6), syllable, TALK)
    (found,) = airings(index, audio)
    assert (found.track, *found.alternatives) == tuple(tracks)
    assert found.end_s == pytest.approx(22, abs=0.4)


def test_a_version_that_is_found_later_does_not_seem_to_fit_better():
    """The first twelve are found from one gliding syllable, and so at a slightly wrong pitch."""
    tracks, index = ads_with_tags(14)
    audio = join(cut(TALK, 0, 4.5), cut(tracks["ad00"], 0, 8), TALK)
    last = whole_updates_in(index, audio)[-1].airing
    assert (last.track, *last.alternatives) == tuple(tracks)


def test_many_versions_leave_room_for_the_one_that_airs():
    tracks, index = ads_with_tags(40)
    assert logged(index, tracks["ad28"]) == [("ad28",)]


def test_an_early_announcement_of_the_wrong_version_is_corrected_under_its_number():
    tracks = {"a": version(21, 1), "b": version(21, 2)}
    updates = updates_in(sound.index_of(tracks), join(TALK, tracks["b"], TALK))
    assert (updates[0], updates[-1]) == ((1, "playing", "a"), (1, "ended", "b"))
    assert {number for number, _, _ in updates} == {1}


def test_an_announced_airing_that_ends_too_short_becomes_void():
    updates = updates_in(sound.index_of({"long": LONG}), join(TALK, cut(LONG, 0, 6), speech(1, 25)))
    assert (updates[0], updates[-1]) == ((1, "playing", "long"), (1, "void", "long"))


def test_an_overlap_has_its_position_in_both_tracks_and_its_duration():
    tracks = {"long": LONG, "medley": join(song(50, 10), cut(LONG, 30, 45), song(51, 10))}
    (overlap,) = overlaps_of(sound.index_of(tracks), "medley", sound.peaks_of(tracks["medley"]), 35)
    assert (overlap.other, overlap.is_duplicate) == ("long", False)
    assert (overlap.start_s, overlap.other_start_s, overlap.duration_s) == pytest.approx(
        (10, 30, 15), abs=0.4
    )


def test_a_copy_is_a_duplicate_and_a_version_is_not():
    tracks = {"a": version(21, 1), "b": version(21, 2)}
    tracks["copy"] = join(sound.silence(0.21), tracks["a"] + noise(1, 24) / 100)
    assert duplicates_of(sound.index_of(tracks), "a", sound.peaks_of(tracks["a"]), 24) == ["copy"]


@pytest.mark.parametrize(("at_s", "length_s", "bed_gain"), [(9, 1, 1), (21, 3, 4), (23, 1, 1)])
def test_an_ad_with_another_price_or_tag_is_no_duplicate(at_s, length_s, bed_gain):
    bed, read = bed_gain * BED, join(cut(BODY, 0, at_s), speech(61, length_s))
    other = bed + join(read, cut(BODY, at_s + length_s))
    tracks = {"a": bed + BODY, "b": other, "copy": bed + BODY + noise(1, 24) / 100}
    index = sound.index_of(tracks, dict.fromkeys(tracks, "ad"))
    assert duplicates_of(index, "a", sound.peaks_of(tracks["a"]), 24) == ["copy"]
