"""FLAC outside Ogg. Its frames state no length, so here FFmpeg's parser does the cutting."""

import av

from monitor.audio.packets import Coding, Packet

MAGIC = b"fLaC"
_CODING = Coding("flac")


class FlacFramer:
    def __init__(self) -> None:
        self._context = av.CodecContext.create("flac", "r")

    def feed(self, data: bytes) -> list[Packet]:
        try:
            parsed = self._context.parse(data) if data else []
        except av.FFmpegError:
            self._context = av.CodecContext.create("flac", "r")
            return []
        return [Packet(_CODING, bytes(packet)) for packet in parsed]
