"""Messages for people: what is said when, and their way to a real SMTP server."""

import asyncio
import email
import email.policy
import io
import socket
from datetime import date
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from aiosmtpd.controller import Controller

from monitor.config.model import Config
from monitor.config.receivers import Notify, ScheduledReport
from monitor.daemon.notify import notifier
from monitor.daemon.notify.notices import Notices, Wording
from monitor.daemon.notify.schedule import due_period
from monitor.store.plays.events import Event
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import from_ms, iso
from tests.support.commands import Daemon, run, wait_until, write_config
from tests.support.radio import Live, free_port
from tests.support.records import at, play
from tests.support.sound import encode, speech


@pytest.fixture
def smtp():
    """A mail server on loopback, with its Apprise `url` and the `mails` that it has had."""
    mails = []

    class Handler:
        async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", free_port())
    server.start()
    yield SimpleNamespace(url=mail_url(server.port), mails=mails)
    server.stop()


def mail_url(port):
    return f"mailto://127.0.0.1:{port}?from=monitor@radio.example&to=me@radio.example"


def told(timeline, **keys):
    """Return each message's second and title. The state goes through JSON after every second."""
    rule, state, found = Notify(url="json://x", after_s=60, **keys), {}, []
    for second in range(1, 600):
        notices = Notices.from_json(state)
        for station, kind in (it.split() for it in timeline.get(second, "").split(", ") if it):
            data = {"station": station, "cause": "refused", "since": iso(from_ms(1000 * second))}
            notices.note_station(Event(f"station.{kind}", data, from_ms(1000 * second)))
        messages = notices.take_due(
            rule, "abc", Wording(str.upper, lambda *_: "noon"), 1000 * second
        )
        found, state = found + [(second, it.title) for it in messages], notices.as_json()
    return found


@pytest.mark.parametrize(
    ("timeline", "keys", "expected"),
    [
        ({1: "a up", 10: "a down", 50: "a up"}, {}, []),
        (
            {10: "a down", 200: "a down", 250: "a dead_air", 300: "a up"},
            {},
            [(75, "A is down"), (305, "A is back")],
        ),
        ({10: "a down", 100: "a up", 102: "a down"}, {}, [(75, "A is down")]),
        ({10: "a down", 300: "a up"}, {"events": "station.down"}, [(75, "A is down")]),
        ({10: "a looping", 300: "a up"}, {"events": ["station.down", "station.up"]}, []),
        ({10: "removed down"}, {}, []),
        (
            {10: "a down, b down", 30: "c dead_air", 200: "a up", 215: "b up", 228: "c up"},
            {},
            [(95, "3 stations are down or silent"), (233, "3 stations are back")],
        ),
    ],
)
def test_an_outage_is_told_once_and_those_that_go_together_in_one_message(timeline, keys, expected):
    assert told(timeline, **keys) == expected


@pytest.mark.parametrize(
    ("every", "now", "first", "last"),
    [
        ("day", "2026-10-25T05:59", "2026-10-23", "2026-10-23"),  # 06:59, as the clocks went back
        ("day", "2026-10-25T06:00", "2026-10-24", "2026-10-24"),
        ("week", "2026-11-02T06:00", "2026-10-26", "2026-11-01"),
        ("month", "2027-01-01T05:00", "2026-11-01", "2026-11-30"),
    ],
)
def test_a_report_falls_due_by_the_local_clock(every, now, first, last):
    report = ScheduledReport(url="json://x", report="top", every=every)
    assert due_period(report, at(now), ZoneInfo("Europe/Zurich")) == (
        date.fromisoformat(first),
        date.fromisoformat(last),
    )


@pytest.mark.long
def test_one_mail_tells_of_an_outage_across_a_restart_while_another_server_hangs(server, smtp):
    station = Live(encode(speech(1, 200), "mp3"))
    station.is_refusing = True
    with socket.create_server(("127.0.0.1", 0)) as hanging:
        urls = mail_url(hanging.getsockname()[1]), smtp.url
        top = "".join(f'[[notify]]\nurl = "{it}"\nafter_s = 1\n' for it in urls)
        write_config({"one": {"url": server.add("/one", station), "name": "Zürich <b>"}}, top)
        with Daemon():
            wait_until(lambda: smtp.mails)
        with Daemon() as daemon:
            wait_until(lambda: daemon.state("one") == "down")
            station.is_refusing = False
            wait_until(lambda: len(smtp.mails) > 1)
    assert [it["Subject"] for it in smtp.mails] == ["Zürich <b> is down", "Zürich <b> is back"]
    assert smtp.mails[0].get_content_type() == "text/plain"
    assert "HTTP 503" in smtp.mails[0].get_content()


def test_notify_test_says_which_address_failed_and_shows_no_password(smtp):
    dead = mail_url(free_port()).replace("//", "//me:s3cret@")
    write_config(
        {}, f'[[notify]]\nurl = "{smtp.url}"\n[[notify]]\nname = "night desk"\nurl = "{dead}"'
    )
    done = run("notify", "test", status=1)
    assert (len(smtp.mails), "night desk was not sent" in done.err, "s3cret" in done.err) == (
        1,
        True,
        False,
    )
    write_config({}, '[[notify]]\nurl = "nosuch://s3cret"')
    assert "s3cret" not in run("check", status=2).err


async def test_two_leaders_send_each_report_and_first_play_once(location, smtp, monkeypatch):
    clock = [at("2026-11-06T06:00")]
    monkeypatch.setattr(notifier, "now", lambda: clock[0])
    config = Config(
        data_dir=location.data_dir,
        database=location.database_url,
        notify=[{"url": smtp.url, "events": ["play.first", "play.altered"]}],
        scheduled_report=[{"url": smtp.url, "report": "top", "every": "day", "name": "Chart"}],
    )
    (rule,), (report,) = config.notify, config.scheduled_report
    async with PlayLog.open(location) as log:
        nodes = [
            (
                notifier._EventFollower(rule, lambda: config),
                notifier._Scheduler(report, lambda: config),
            )
            for _ in range(2)
        ]

        async def step_at(time):
            clock[0] = at(time)
            for steps in nodes:
                for it in steps:
                    await it.step(log)
            for receiver in rule, report:
                await notifier._Outbox(receiver).send_due(log)

        await step_at("2026-11-06T06:00")
        async with log.transaction():
            for it in (
                play("2026-11-05T10:00"),
                play("2026-11-05T11:00"),
                play("2026-11-05T12:00", "north", kind="ad", altered_at=((4, 5),)),
            ):
                await log.write(it, "heard")
        for time in "06:59", "07:00", "07:01":
            await step_at(f"2026-11-06T{time}")
    assert [it["Subject"] for it in smtp.mails] == [
        "Alpha had its first play on one, and 1 more",
        "Chart, 5 November 2026",
    ]
    assert "North aired altered" in smtp.mails[0].get_body(["plain"]).get_content()
    (attached,) = smtp.mails[1].iter_attachments()
    sheet = openpyxl.load_workbook(io.BytesIO(attached.get_content())).worksheets[0]
    assert (attached.get_filename(), sheet["B2"].value, sheet["G2"].value) == (
        "top-2026-11-05.xlsx",
        "alpha",
        2,
    )


async def test_a_full_disk_is_told_without_the_database(smtp, monkeypatch):
    monkeypatch.setattr(notifier, "missing_free_bytes", lambda *_: 1)
    config = Config(notify=[{"url": smtp.url, "after_s": 0}])
    task = asyncio.create_task(notifier.Notifier(lambda: config, lambda: False).run())
    await asyncio.to_thread(wait_until, lambda: smtp.mails)
    task.cancel()
    assert (smtp.mails[0]["Subject"], config.data_dir.exists()) == (
        "The monitor's disk is nearly full",
        False,
    )
