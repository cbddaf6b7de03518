import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from tests.support.commands import REPOSITORY, Daemon, program, write_config


def test_the_unit_verifies():
    unit = (REPOSITORY / "deploy/broadcast-monitor.service").read_text()
    Path("m.service").write_text(unit.replace("/opt/broadcast-monitor/bin/monitor", sys.executable))
    done = subprocess.run(
        [program("systemd-analyze"), "verify", "./m.service"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_the_daemon_speaks_the_notify_protocol_and_logs_json(data):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        systemd.settimeout(60)
        environment = os.environ | {"NOTIFY_SOCKET": "notify", "WATCHDOG_USEC": "900000"}

        def hear(expected):
            while not systemd.recv(200).startswith(expected):
                pass

        with Daemon(
            "--config", write_config({}), "--log-format", "json", env=environment
        ) as daemon:
            hear(b"READY=1")
            hear(b"WATCHDOG=1")
            daemon.process.send_signal(signal.SIGHUP)
            hear(b"RELOADING=1")
            hear(b"READY=1")
        hear(b"STOPPING=1")
    assert {tuple(json.loads(line)) for line in daemon.err.splitlines()} == {
        ("time", "level", "message")
    }
