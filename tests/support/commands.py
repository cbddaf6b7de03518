"""Runs the product as its users do."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from datetime import datetime
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.forked import ForkedCommand, may_fork, run_forked
from tests.support.radio import free_port

MONITOR = [sys.executable, "-m", "monitor"]
REPOSITORY = Path(__file__).parents[2]
_WITHOUT_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def run(*arguments, status=0, stdin=b""):
    words = [*map(str, arguments)]
    if may_fork() and not stdin:
        done = run_forked(words, 180)
    else:
        done = subprocess.run([*MONITOR, *words], input=stdin, capture_output=True, timeout=180)
    done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode()
    assert "Traceback" not in done.err, done.err
    assert done.returncode == status, done.out + done.err
    return done


def rows(*arguments, status=0):
    return json.loads(run(*arguments, "--format", "json", status=status).out)


def epoch_s(iso):
    return datetime.fromisoformat(iso).timestamp()


def wait_until(condition, timeout_s=90, interval_s=0.1):
    """The timeout is far beyond what is expected: no test measures speed.

    A long wait asks less often, since its questions would cost the daemon more than its stations.
    """
    began_s = time.monotonic()
    while not (result := condition()):
        waited_s = time.monotonic() - began_s
        assert waited_s < timeout_s, "timed out"
        time.sleep(max(interval_s, min(waited_s / 8, 5 * interval_s, 0.5)))
    return result


def program(name):
    if path := shutil.which(name):
        return path
    return skip_outside_ci(f"needs {name}, which is not installed")


def skip_outside_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


class Daemon:
    """`monitor run`, as a process of its own."""

    def __init__(self, *arguments, prefix=(), **popen):
        self.address = f"127.0.0.1:{free_port()}"
        self._arguments = ["run", "--listen", self.address, *map(str, arguments)]
        self._prefix, self._popen = prefix, popen
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name, name) for name in ("out", "err"))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, failure, *_):
        if self.process.poll() is None and failure is None:
            self.stop()
        elif self.process.poll() is None:
            self.kill()
        print(self.out, self.err, sep="\n") if failure else None
        assert "Traceback" not in self.err, self.err

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def start(self):
        with self._out.open("ab") as out, self._err.open("ab") as err:
            if may_fork() and not (self._prefix or self._popen):
                self.process = ForkedCommand(self._arguments, self._out, self._err)
            else:
                command = [*self._prefix, *MONITOR, *self._arguments]
                self.process = subprocess.Popen(
                    command, stdout=out, stderr=err, start_new_session=True, **self._popen
                )
        wait_until(lambda: self.process.poll() is not None or self.request("/healthz")[0] == 200)
        assert self.process.poll() is None, self.err

    def stop(self, number=signal.SIGTERM):
        os.killpg(self.process.pid, number)  # to the workers too, as a terminal or systemd does
        assert self.process.wait(30) == 0, self.err

    def kill(self):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def request(self, path, method=None, body=None, headers=None):
        """The status, the body and the headers. The status is 0 if nothing answers."""
        request = urllib.request.Request(
            f"http://{self.address}{path}", body, headers or {}, method=method
        )
        try:
            with _WITHOUT_PROXY.open(request, timeout=120) as answer:
                return answer.status, answer.read(), answer.headers
        except urllib.error.HTTPError as error:
            return error.code, error.read(), error.headers
        except OSError:
            return 0, b"", {}

    def get(self, path):
        status, body, _ = self.request(f"/api/v1/{path}")
        assert status == 200, body
        return json.loads(body)

    def send(self, method, path, body=None, token=None):
        """The status and the JSON of a request to the API, with a JSON body or else bytes."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        status, answer, got = self.request(f"/api/v1/{path}", method, data, headers)
        return status, json.loads(answer) if "json" in got.get("Content-Type", "") else answer

    def plays(self, status=None):
        return [
            it for it in self.get("plays?limit=1000")["items"] if status in (None, it["status"])
        ]

    def state(self, station):
        return self.get(f"stations/{station}")["state"]

    def samples(self):
        families = text_string_to_metric_families(self.request("/metrics")[1].decode())
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        name = f"broadcast_monitor_{name}"
        return next(it.value for it in self.samples() if (it.name, it.labels) == (name, labels))


def write_config(stations, top="", path="monitor.toml"):
    """Each station is its URL, or a dict of its keys."""
    sections = []
    for name, keys in stations.items():
        keys = {"id": name, **({"url": keys} if isinstance(keys, str) else keys)}
        sections += [
            "[[station]]",
            *(f"{key} = {json.dumps(value)}" for key, value in keys.items()),
        ]
    Path(path).write_text("\n".join([top, *sections]) + "\n")
    return path
