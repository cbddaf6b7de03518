"""Cuts a native FLAC stream, without an Ogg container, into packets."""

import av

from monitor.audio.demuxing.demuxer import DEFAULT_OPTIONS, Demuxer, DemuxOptions
from monitor.audio.packets import Coding, Packet

MAGIC = b"fLaC"
_CODING = Coding("flac")


class FlacFramer(Demuxer):
    """Cuts a FLAC stream into audio packets with FFmpeg's parser, as its frames state no length."""

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._context = av.CodecContext.create("flac", "r")

    def _consume(self, data: bytes, at: int) -> int:
        try:
            for packet in self._context.parse(data[at:]):
                self._emit(Packet(_CODING, bytes(packet)))
        except av.FFmpegError:
            self._context = av.CodecContext.create("flac", "r")
        return len(data)
