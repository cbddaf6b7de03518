"""A real Icecast on loopback, and sources that feed it in real time."""

import base64
import os
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from monitor.audio.demuxing.framer import Framer
from tests.support.commands import program, wait_until
from tests.support.radio import free_port

_CONFIG = """<icecast>
  <hostname>localhost</hostname>
  <authentication><source-password>source</source-password></authentication>
  <listen-socket><port>{port}</port><bind-address>127.0.0.1</bind-address></listen-socket>
  <limits><burst-size>65536</burst-size><sources>8</sources></limits>
  <paths><logdir>{folder}</logdir><webroot>{folder}</webroot><adminroot>{folder}</adminroot></paths>
  <security>{owner}</security>
  {mounts}
</icecast>"""
_LOGIN = base64.b64encode(b"source:source").decode()
_AS_NOBODY = "<changeowner><user>nobody</user><group>nogroup</group></changeowner>"


@contextmanager
def icecast(mounts="", files=None):
    """Gives its port."""
    command, port = program("icecast2"), free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o777)
        for file, data in (files or {}).items():
            (folder / file).write_bytes(data)
            (folder / file).chmod(0o644)
        owner = _AS_NOBODY if os.geteuid() == 0 else ""
        config = folder / "icecast.xml"
        config.write_text(_CONFIG.format(port=port, folder=folder, owner=owner, mounts=mounts))
        process = subprocess.Popen([command, "-c", config], stderr=subprocess.DEVNULL)
        try:
            wait_until(lambda: _answers(port))
            yield port
        finally:
            process.kill()
            process.wait()


class Source:
    def __init__(self, port, mount, data, length_s, content_type="audio/mpeg"):
        self.url = f"http://127.0.0.1:{port}{mount}"
        self._socket = socket.create_connection(("127.0.0.1", port))
        head = (
            f"PUT {mount} HTTP/1.0\r\nAuthorization: Basic {_LOGIN}\r\nContent-Type: {content_type}"
        )
        self._socket.sendall(f"{head}\r\n\r\n".encode())
        assert b"200" in self._socket.recv(1000)
        self.began_s = time.time()
        threading.Thread(target=self._feed, args=(data, length_s), daemon=True).start()

    def set_title(self, title):
        """As a station's automation does, through the server's admin interface."""
        address, _, mount = self.url.rpartition("/")
        query = urlencode(
            {"mount": f"/{mount}", "mode": "updinfo", "song": title, "charset": "UTF-8"}
        )
        request = Request(
            f"{address}/admin/metadata?{query}", headers={"Authorization": f"Basic {_LOGIN}"}
        )
        with suppress(HTTPError):  # the title is set, but there is no page to say so
            build_opener(ProxyHandler({})).open(request, timeout=30).close()

    def drop(self):
        self._socket.close()

    def _feed(self, data, length_s):
        """By each frame's own length where it states one, since a bitrate may vary."""
        frames = [(it.data, it.duration_s) for it in Framer().feed(data) if it.duration_s]
        by_size = [
            (data[at : at + 500], 500 * length_s / len(data)) for at in range(0, len(data), 500)
        ]
        due_s = self.began_s
        with suppress(OSError):
            for part, part_s in frames or by_size:
                due_s += part_s
                time.sleep(max(due_s - time.time(), 0))
                self._socket.sendall(part)
        self.drop()


def _answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
