"""Joins the audio that several connections or nodes recorded into one stream."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from monitor.audio.packets import Packet
from monitor.store.archive.audio_blocks import packets_in
from monitor.store.archive.blocks import Block, unbroken_runs
from monitor.store.archive.settings import SPLICING


class _TimedPacket(NamedTuple):
    """A packet of recorded audio, with the time at which it was broadcast and its duration."""

    packet: Packet
    middle_ms: float
    length_s: float


def packets_between(
    blocks: Iterable[Block], start_ms: int, end_ms: int
) -> tuple[list[Packet], float]:
    """Return the period's packets, with overlaps removed, and their total length in seconds."""
    spliced: list[_TimedPacket] = []
    for run in unbroken_runs(blocks):
        timed = [it for block in run for it in _timed_packets(block)]
        tail = spliced[-SPLICING.matching_packets :]
        first = _splice_point(tail, timed) if tail else _position(timed, start_ms)
        spliced += timed[first : _position(timed, end_ms)]
    return [it.packet for it in spliced], sum(it.length_s for it in spliced)


def _timed_packets(block: Block) -> list[_TimedPacket]:
    packets = packets_in(block.content)
    step_ms = (block.end_ms - block.start_ms) / len(packets)
    length_s = (block.content.end_s - block.content.start_s) / len(packets)
    return [
        _TimedPacket(packet, block.start_ms + (n + 0.5) * step_ms, length_s)
        for n, packet in enumerate(packets)
    ]


def _position(run: Sequence[_TimedPacket], epoch_ms: float) -> int:
    return bisect_left(run, epoch_ms, key=attrgetter("middle_ms"))


def _splice_point(tail: Sequence[_TimedPacket], run: Sequence[_TimedPacket]) -> int:
    """Return the index at which `run` continues the `tail` of another run.

    The packets before it equal the tail. If there is no such place, it is chosen by time alone.
    """
    until_ms, wanted = tail[-1].middle_ms + 500 * tail[-1].length_s, _bytes_of(tail)
    earliest, by_time, latest = (
        _position(run, until_ms + offset_ms)
        for offset_ms in (-SPLICING.search_ms, 0, SPLICING.search_ms)
    )
    splice_points = (
        at
        for at in range(max(earliest, len(tail)), latest + 1)
        if _bytes_of(run[at - len(tail) : at]) == wanted
    )
    return min(splice_points, key=lambda at: abs(at - by_time), default=by_time)


def _bytes_of(packets: Sequence[_TimedPacket]) -> list[bytes]:
    return [it.packet.data for it in packets]
