"""Tests of loading config files and station lists."""

from pathlib import Path

import pytest

from monitor.base.errors import UsageError
from monitor.config.loading import load_config
from monitor.config.station_lists import read_station_list, stations_at
from tests.support.commands import REPOSITORY, run

STATION = '[[station]]\nid = "one"\nname = "Zürich Eins"\nurl = "http://radio.example/live"\n'


def load(text, encoding="utf-8", path="monitor.toml"):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_bytes(text.encode(encoding))
    return load_config(Path(path))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_config_loads_in_each_encoding_and_with_each_line_ending(encoding, line_end):
    assert load(STATION.replace("\n", line_end), encoding).station[0].name == "Zürich Eins"


def test_the_example_is_valid():
    assert "1 station" in run("check", "--config", REPOSITORY / "config/monitor.toml").out


def test_the_clusters_example_is_valid(monkeypatch):
    monkeypatch.setenv("MONITOR_TOKEN", "t")
    assert "3 stations" in run("check", "--config", REPOSITORY / "deploy/cluster/monitor.toml").out


def test_paths_are_relative_to_the_file():
    assert load('data_dir = "kept"', path="etc/m.toml").data_dir == Path("etc/kept")


def test_all_errors_come_at_once_with_their_keys_and_no_secret():
    Path("monitor.toml").write_text(
        f'lisen = "x"\ntimezone = "Europe/Zurih"\n{STATION}efort = "high"\ndelay_s = -1\n'
        '[[station]]\nid = "one"\nurl = "ftp://me:hunter2@host/"\ndata_dir = "x"\n'
        '[[webhook]]\nurl = "http://h/"\nsecret = "hunter2!"\n'
    )
    error = run("check", status=2).err
    for expected in (
        "lisen: is not a known key; did you mean listen?",
        "did you mean Europe/Zurich?",
        "station[1] (one).efort: is not a known key; did you mean effort?",
        "station[1] (one).delay_s: must be greater than or equal to 0",
        "station[2] (one).id: is a duplicate",
        "station[2] (one).url: the URL is a ftp: link",
        "station[2] (one).data_dir: is not a key here; move it to the top",
        "webhook[1].secret: must be whsec_",
    ):
        assert expected in error
    assert "hunter2" not in error


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("listen = \u201c:80\u201d", "curly quotes"),
        ('data_dir = "C:\\Users"', "single quotes"),
        ('[station]\nid = "a"', "double brackets"),
        ("[index]\nmemory_mb = false", "index.memory_mb: must be a number"),
        ('token = "${UNSET_HERE}"', "UNSET_HERE is not set"),
        (STATION + 'headers = { A = "b\\r\\nC: d" }', "one line"),
    ],
)
def test_common_mistakes_are_explained(text, cause):
    with pytest.raises(UsageError, match=cause):
        load(text)


def test_secrets_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("KEY", "k")
    monkeypatch.setenv("MONITOR_TOKEN", "t")
    config = load(STATION.replace("/live", "/?key=${KEY}"))
    assert (config.station[0].url, config.token.get_secret_value()) == (
        "http://radio.example/?key=k",
        "t",
    )


def test_a_non_loopback_address_needs_a_token_or_an_opt_out():
    with pytest.raises(UsageError, match="needs a token"):
        load('listen = "0.0.0.0:9470"').check_exposure()
    for line in 'token = "t"', "allow_unauthenticated = true":
        load(f'listen = "0.0.0.0:9470"\n{line}').check_exposure()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "s.csv",
            "Our stations\n\nName;Stream URL;Delay (s)\nRadio Één;http://a.example/1;2,5\nB, Two;http://b.example/2;\n",
        ),
        (
            "s.m3u",
            '#EXTM3U\n#EXTINF:-1 group="a,b",Radio Één\nhttp://a.example/1\n\n#EXTINF:0,B, Two\nhttp://b.example/2',
        ),
    ],
    ids=["csv", "m3u"],
)
def test_stations_are_read_from_a_csv_or_m3u_list(name, text):
    Path(name).write_bytes(text.encode("cp1252"))
    found = [(it.id, it.name, it.url) for it in load(f'station_list = "{name}"').station]
    assert found == [
        ("radio-één", "Radio Één", "http://a.example/1"),
        ("b-two", "B, Two", "http://b.example/2"),
    ]


def test_a_bad_row_of_a_list_is_named():
    Path("s.csv").write_text("id,url\na,http://a.example/\nb,www.b.example\n")
    with pytest.raises(UsageError, match="row 3: url: the URL has no http"):
        read_station_list(Path("s.csv"))


def test_ids_for_bare_urls_are_distinct_and_hold_no_credential():
    urls = [
        "http://h/jazz.mp3",
        "http://me:secret@h/rock.mp3?k=secret",
        "http://h/rock.aac",
        "http://h:81/stream",
    ]
    assert [it.id for it in stations_at(urls)] == [
        "jazz",
        "rock",
        "h-rock-aac",
        "h-81-stream",
    ]


def test_a_stations_settings_override_the_top_level_ones():
    top = "allow_private_addresses = true\n[recognition.least_play_s]\nad = 4\n"
    own = 'allow_private_addresses = false\nverify_tls = false\neffort = "high"\n'
    config = load(top + STATION + STATION.replace('"one"', '"two"') + own)
    assert [
        (
            request_options.allows_private,
            request_options.verifies_tls,
            options.effort,
            options.least_play_s["ad"],
        )
        for station in config.station
        for request_options, options in [
            (config.request_options(station), config.options(station.effort))
        ]
    ] == [(True, True, "normal", 4), (False, False, "high", 4)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("enabled", ["yes", "no"]), ("Aktiv", ["", "NEIN"]), ("Paused", ["0", "x"])],
)
def test_a_station_list_can_pause_a_station_and_names_its_other_columns(heading, cells, caplog):
    lines = (f"s{n},http://radio.example/{n},{cell},Pop" for n, cell in enumerate(cells))
    Path("list.csv").write_text("\n".join([f"id,url,{heading},Genre", *lines]))
    assert [it.paused for it in read_station_list(Path("list.csv"))] == [False, True]
    assert "not used: 'Genre'" in caplog.text


def test_an_enabled_cell_that_is_neither_yes_nor_no_is_refused():
    Path("list.csv").write_text("url,enabled\nhttp://radio.example/,soon")
    with pytest.raises(UsageError, match="row 2: paused"):
        read_station_list(Path("list.csv"))
