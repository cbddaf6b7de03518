"""Tests of reading the titles that stations send."""

import pytest

from monitor.jobs.learn.titles import order_between, song_key, song_parts


@pytest.mark.parametrize(
    "text",
    [
        "THE BANDE & CO - DON'T STOP",
        "Don\u2019t Stop - The Bandé and Co",
        "Bande &amp; Co, The \u2013 Dont Stop (Radio Edit)",
        "Now playing: The Bande & Co feat. A Guest - Don't Stop [Clean]",
        '"Don\'t Stop" by The Bande & Co',
        "07 - The Bande & Co - Don't Stop - 2011 Remaster",
        "Jazz FM - The Bande & Co - Don't Stop | www.example.org",
        "The Bande & Co / Don't Stop",
    ],
)
def test_spellings_of_one_song_have_one_key(text):
    assert song_key(text, "Jazz FM") == song_key("The Bande & Co - Don't Stop") != ""


@pytest.mark.parametrize(
    "text",
    [
        *("", " - ", "The Morning Show", "Jazz FM - The best jazz", "Unknown - Unknown", "Band - "),
        *("Stand by Me", "Hot Hits - Band - Song"),
        *("Advert - 30 s", "Listen live - https://example.org", "a - " + "b" * 400),
    ],
)
def test_a_text_without_just_two_names_is_no_song(text):
    assert (song_parts(text, "Jazz FM"), song_key(text, "Jazz FM")) == (None, "")


def test_hyphens_and_slashes_inside_a_name_stay():
    assert song_parts("AB/CD - Hi-Fi\n") == ("AB/CD", "Hi-Fi")
    assert song_parts("Группа - 歌") == ("Группа", "歌")


@pytest.mark.parametrize(
    ("other", "order"),
    [
        (("Orchard", "Lantern Song 1"), 1),
        (("Lantern Song 1", "Orchard"), -1),
        (("Orchard", "Lanturn Song 1"), 1),
        (("Orchard", "Lantern Song 2"), 0),
        (("Orchard", "Lantern Song 12"), 0),
        (("Harbour", "Lantern Song 1"), 0),
    ],
)
def test_a_typing_error_is_the_same_name_and_another_number_is_not(other, order):
    assert order_between(("Orchard", "Lantern Song 1"), other) == order
