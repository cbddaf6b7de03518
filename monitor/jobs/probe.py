"""Connects to a stream briefly, and reports its format, level, title and recognised tracks."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from monitor.audio.decoder import Decoder
from monitor.audio.level import LevelMeter
from monitor.audio.mp3.low_band import warm_low_band
from monitor.audio.polarity import PolarityCorrector
from monitor.audio.settings import POLARITY
from monitor.base.arrays import Float32s
from monitor.base.errors import StreamError
from monitor.base.processes import call_in_process
from monitor.base.text import listed
from monitor.config.model import Config, Station
from monitor.jobs.identify import Match, identify
from monitor.jobs.settings import PROBE
from monitor.recognition.fingerprint.picker import batches_of
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.index.index import Index
from monitor.sources.opener import SourceOpener, WebPageError


@dataclass(frozen=True, slots=True)
class ProbeResult:
    """The codec, title and level that were found by listening to a station for a few seconds."""

    transport: str
    codec: str
    bitrate_kbps: int
    heard_s: float
    level_dbfs: float
    title: str
    matches: list[Match]
    is_channel_inverted: bool


def opener_for(config: Config, station: Station) -> SourceOpener:
    request_options = config.request_options(station)
    limits = replace(request_options.limits, opening_s=PROBE.opening_s, no_audio_s=PROBE.no_audio_s)
    return SourceOpener(config.links(station)[0], replace(request_options, limits=limits))


async def probe_briefly(config: Config, station: Station) -> ProbeResult:
    """Check that a station gives audio. Raises StreamError, with any links of a web page."""
    try:
        return await probe(opener_for(config, station), Index(), PROBE.brief_s)
    except WebPageError as error:
        links = listed(map(str, error.links), "or", most=5)
        raise StreamError(
            "this is a web page, and not a stream" + f". Try {links}" * bool(links)
        ) from error


async def probe_apart(config: Config, station: Station) -> ProbeResult:
    """Probe briefly in another process, so that no stream's bytes are decoded in this one."""
    alone = Config(allow_private_addresses=config.allow_private_addresses)
    return await call_in_process(partial(_probe_now, alone, station))


def _probe_now(config: Config, station: Station) -> ProbeResult:
    try:
        return asyncio.run(probe_briefly(config, station))
    except StreamError as error:  # its subclasses cannot be sent to another process
        raise StreamError(str(error)) from None


async def probe(opener: SourceOpener, index: Index, listen_s: float) -> ProbeResult:
    """Decode about `listen_s` seconds of the stream, and describe them.

    Raises StreamError with the cause. In either case, `opener` then holds the chain of links that
    it followed.
    """
    await asyncio.to_thread(warm_low_band)  # or a first compilation would use up the time
    decoder = Decoder(SAMPLE_RATE_HZ, PolarityCorrector(POLARITY.file_hold_s))
    size_bytes, title = 0, ""
    blocks: list[Float32s] = []
    async with opener.open() as stream:
        chunk = stream.first
        # Report on the audio received so far, even if the stream then ends or stalls.
        with suppress(StreamError, TimeoutError):
            async with asyncio.timeout(listen_s + 1):
                while True:
                    blocks.append(decoder.decode(chunk.packets))
                    size_bytes, title = size_bytes + chunk.size_bytes, chunk.title or title
                    if decoder.decoded_s >= listen_s:
                        break
                    chunk = await stream.source.read()
    if not decoder.decoded_packets or not decoder.decoded_s:
        raise StreamError("the stream's audio cannot be decoded")
    samples = np.concatenate([*blocks, decoder.flush()])
    meter = LevelMeter(SAMPLE_RATE_HZ, 0.0)
    meter.feed(samples)
    matches = identify(index, list(batches_of([samples]))) if index.track_count else []
    return ProbeResult(
        transport=stream.source.transport,
        codec=decoder.codec,
        bitrate_kbps=round(size_bytes * 8 / 1000 / decoder.decoded_s),
        heard_s=round(decoder.decoded_s, 1),
        level_dbfs=round(meter.level_dbfs, 1),
        title=title,
        matches=[match for match in matches if match.match],
        is_channel_inverted=decoder.polarity.is_inverted,
    )
