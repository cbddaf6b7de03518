"""The decoder of MP3's low band, held to FFmpeg's decoder of the whole band."""

import io
import os
import subprocess
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.audio.decoder import Decoder, open_context
from monitor.audio.demuxing.framer import Framer
from monitor.audio.loudness import LoudnessMeter
from monitor.audio.mp3.low_band import LowBandDecoder
from monitor.audio.packets import Coding, Packet
from monitor.audio.polarity import PolarityCorrector
from tests.support import sound
from tests.support.sound import ALPHA, RATE_HZ, airing_updates_in
from tests.support.stereo import encode_stereo, inverted, upright

MID_SIDE, INTENSITY = 0b0110, 0b0101
"""The bits of a header that give its channel mode, and that mode's extension."""


@cache
def encoded(rate_hz=44100, layout="stereo", kbps=128, **options):
    """Music, another in the right channel, clicks for short blocks, and hiss in the whole band."""
    chance = np.random.default_rng(0)
    left, right = (
        np.interp(np.arange(3 * rate_hz) / rate_hz, np.arange(len(it)) / RATE_HZ, it)
        for it in (ALPHA, sound.BRAVO)
    )
    audio = np.stack([left, left + 0.3 * right]) + chance.normal(0, 0.003, (2, len(left)))
    audio[:, :: rate_hz // 3] += 0.8
    frame = av.AudioFrame.from_ndarray(audio.astype(np.float32), "fltp", "stereo")
    frame.sample_rate, file = rate_hz, io.BytesIO()
    with av.open(file, "w", "mp3", options={"id3v2_version": "0"}) as output:
        stream = output.add_stream("libmp3lame", rate_hz, options, layout=layout)
        stream.codec_context.bit_rate = 1000 * kbps
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return Framer().feed(file.getvalue())


def made_up(
    chance, rate_hz, table, block_types=(0, 0), mode=MID_SIDE, has_crc=False, is_mixed=False
):
    """A frame at 320 kbit/s with random fields and random main data, which any table can decode."""

    def random(bits):
        return bits, int(chance.integers(1 << bits))

    fields = [(11, 0x7FF), (4, 0b1101), (1, not has_crc), (4, 14), (2, rate_hz == 48000), (2, 0)]
    fields += [(4, mode), (4, 0), (16 * has_crc, 0), (9, 0), (3, 0), random(8)]
    for block_type in np.repeat(block_types, 2).tolist():
        fields += [(12, 1950), (9, int(chance.integers(24, 44))), (8, 150), random(4)]
        if block_type:
            fields += [(1, 1), (2, block_type), (1, is_mixed), (5, table), (5, 12), random(9)]
        else:
            fields += [(1, 0), (5, 7), (5, table), (5, 13), (4, int(chance.integers(6))), random(3)]
        fields.append(random(3))
    bits = "".join(f"{value:0{size}b}" for size, value in fields if size)
    head = int(bits, 2).to_bytes(len(bits) // 8)
    data = head + chance.bytes(144 * 320_000 // rate_hz - len(head))
    return Packet(Coding("mp3float", rate_hz, 2), data, 1152 / rate_hz)


def decoded(packets, is_whole_band=False, cuts=()):
    meter = LoudnessMeter() if is_whole_band else None
    decoder, edges = Decoder(8000, PolarityCorrector(is_enabled=False), meter), [0, *cuts, None]
    return np.concatenate(
        [*(decoder.decode(packets[a:b]) for a, b in pairwise(edges)), decoder.flush()]
    )


def spectrum_of(channels):
    size = channels.shape[1]
    return np.fft.rfft(channels * np.hanning(size + 1)[:-1]) / size


def error_db(values, wanted):
    """The last sample is left out, which a resampler may or may not give."""
    values, wanted, count = values.ravel(), wanted.ravel(), wanted.size - 1
    assert len(values) == pytest.approx(len(wanted), abs=1)
    return 20 * np.log10(
        np.linalg.norm(values[:count] - wanted[:count]) / np.linalg.norm(wanted) + 1e-9
    )


def low_band_count(packets):
    return LowBandDecoder(packets[0].coding).decode(packets)


@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"kbps": 32},
        {"kbps": 320},
        {"kbps": 96, "abr": "1"},
        {"joint_stereo": "0"},
        {"reservoir": "0"},
        {"layout": "mono", "kbps": 64},
        {"rate_hz": 48000, "kbps": 192},
        {"rate_hz": 48000, "layout": "mono", "kbps": 48},
    ],
)
@pytest.mark.smoke
def test_it_gives_the_samples_that_the_whole_band_does(encoding):
    packets = encoded(**encoding)
    assert low_band_count(packets) == len(packets)
    assert -110 < error_db(decoded(packets), decoded(packets, is_whole_band=True)) < -65


def test_the_low_band_can_be_handed_to_ffmpeg_as_a_frame():
    packets = encoded()
    decoder = LowBandDecoder(packets[0].coding)
    decoder.decode(packets)
    view = decoder.drain()
    assert (view.frame.sample_rate, view.frame.layout.name) == (11025, "stereo")
    assert np.array_equal(view.frame.to_ndarray(), view.channels)


@pytest.mark.parametrize("rate_hz", [44100, 48000])
def test_every_table_and_field_is_read_as_ffmpeg_reads_it(rate_hz):
    chance = np.random.default_rng(rate_hz)
    for table in range(32):
        packets = [
            made_up(chance, rate_hz, table, block_types, mode, has_crc)
            for mode in (0, MID_SIDE)
            for has_crc in (False, True)
            for block_types in ((0, 0), (1, 2), (2, 3), (0, 0))
        ]
        decoder = LowBandDecoder(packets[0].coding)
        assert decoder.decode(packets) == len(packets)
        low = np.stack(decoder.drain().channels)
        frames = open_context(packets[0].coding).decode(
            av.Packet(b"".join(it.data for it in packets))
        )
        # The high lines are as loud as the low ones, so a resampler would let too much through.
        bins = 4200 * 4 * low.shape[1] // rate_hz
        whole = np.hstack([frame.to_ndarray() for frame in frames])
        assert error_db(spectrum_of(low)[:, :bins], spectrum_of(whole)[:, :bins]) < -80, table


def test_the_channels_stay_apart_so_that_an_inverted_one_is_noticed():
    decoder = Decoder(8000)
    packets = Framer().feed(encode_stereo(inverted(ALPHA), "mp3", 44100))
    updates = airing_updates_in(
        [decoder.decode(packets), decoder.flush()], sound.index_of({"a": ALPHA})
    )
    assert [it.airing.track for it in updates] == ["a"]
    assert (decoder.polarity.is_inverted, decoder.codec) == (True, "mp3, 44100 Hz, stereo")


@given(cuts=st.lists(st.integers(0, 110), max_size=8))
def test_the_samples_do_not_depend_on_how_the_packets_are_grouped(cuts):
    assert np.array_equal(decoded(encoded(), cuts=sorted(cuts)), decoded(encoded()))


def test_after_a_join_or_a_splice_only_the_frames_that_lack_their_data_are_silent():
    packets = encoded()[20:60] + encoded(kbps=320)[70:]
    samples, wanted = decoded(packets), decoded(packets, is_whole_band=True)
    assert low_band_count(packets) == len(packets)
    assert not samples[:200].any()
    for part in slice(1000, 8000), slice(9500, None):
        assert error_db(samples[part], wanted[part]) < -65


@pytest.mark.parametrize("at", [0, 31, 50])
@pytest.mark.parametrize("fault", ["intensity stereo", "a mixed block", "too many lines"])
def test_ffmpeg_takes_over_at_a_frame_that_it_cannot_read(fault, at):
    packets, chance = list(encoded(reservoir="0")), np.random.default_rng(0)
    packets[at] = {
        "intensity stereo": made_up(chance, 44100, 1, mode=INTENSITY),
        "a mixed block": made_up(chance, 44100, 1, (2, 2), is_mixed=True),
        "too many lines": packets[at]._replace(data=packets[at].data[:8].ljust(417, b"\xff")),
    }[fault]
    samples, wanted = decoded(packets), decoded(packets, is_whole_band=True)
    assert low_band_count(packets) == at
    assert len(samples) == pytest.approx(len(wanted), abs=2)
    # The change of resampler can move the samples by a part of one, so compare their spectra.
    spectra = (abs(np.fft.rfft(it[12_000:20_000] * np.hanning(8000))) for it in (samples, wanted))
    assert error_db(*spectra) < -40


@pytest.mark.parametrize("is_lasting", [False, True])
def test_it_takes_over_again_unless_such_frames_go_on(is_lasting):
    odd = made_up(np.random.default_rng(0), 44100, 1, mode=INTENSITY)
    packets, rates_hz = [odd, *encoded() * 22], []
    if is_lasting:
        packets[::20] = [odd] * len(packets[::20])
    polarity = PolarityCorrector(is_enabled=False)
    polarity.feed = lambda view: rates_hz.append(view.shape[0]) or [view]
    decoder = Decoder(8000, polarity)
    samples = np.concatenate([decoder.decode(packets), decoder.flush()])
    wanted = decoded(packets, is_whole_band=True)
    assert (rates_hz[0], rates_hz[-1]) == (44100, 44100 if is_lasting else 11025)
    assert len(samples) == pytest.approx(len(wanted), abs=2)
    spectra = (abs(np.fft.rfft(it[-12_000:-4000] * np.hanning(8000))) for it in (samples, wanted))
    assert error_db(*spectra) < -40


def test_a_doubt_about_polarity_holds_back_only_the_audio_since_it_began():
    channels = upright(ALPHA[: 2 * RATE_HZ])
    channels[1, -RATE_HZ // 4 :] *= -1
    decoder = Decoder(8000)
    samples = decoder.decode(Framer().feed(encode_stereo(channels, "mp3", 44100)))
    assert (len(samples) + len(decoder.drain())) / 8000 == pytest.approx(1.8, abs=0.1)
    assert not decoder.polarity.is_inverted


def decode_damaged_frames():
    """Decode random and damaged frames. The test below runs this with all indexes checked."""
    chance = np.random.default_rng(1)
    for packets in encoded(), encoded(48000, "mono", 48), encoded(48000, kbps=320):
        decoder, count = LowBandDecoder(packets[0].coding), 0
        for packet in packets * 60:
            data = np.frombuffer(packet.data, np.uint8).copy()
            places = chance.integers(4, chance.choice([38, len(data)]), chance.choice([1, 8, 300]))
            data[places] = chance.choice([0, 255, chance.integers(256)], len(places))
            cut = data.tobytes()[: chance.choice([8, 30, *[len(data)] * 8])]
            count += decoder.decode([packet._replace(data=cut)])
            assert (view := decoder.drain()) is None or np.isfinite(view.channels).all()
        assert count > 20 * len(packets)


@pytest.mark.long
def test_no_damage_makes_it_read_or_write_outside_an_array(tmp_path):
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    call = f"import {__name__} as tests; tests.decode_damaged_frames()"
    subprocess.run(
        [sys.executable, "-c", call],
        env=os.environ | checked,
        cwd=Path(__file__).parents[2],
        check=True,
    )
