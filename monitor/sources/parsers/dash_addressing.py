"""Works out where the segments of one DASH representation are, and when each begins."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from monitor.base.errors import StreamError
from monitor.sources.parsers.listing import Resource, Segment, whole_number
from monitor.sources.settings import SEGMENTS

_IDENTIFIER = re.compile(
    r"\$(?:(RepresentationID|Number|Bandwidth|Time)(?:%0?(\d{0,2})([diuxX]))?)?\$"
)
_MAX_TEMPLATE_CHARS = 8000
_MAX_ID_CHARS = 200


class _Run(NamedTuple):
    """A series of equally long audio segments that a DASH manifest lists."""

    start_ticks: int
    length_ticks: int
    size: int | None
    first_index: int


@dataclass(frozen=True, slots=True)
class Addressing:
    """How a DASH manifest gives the URLs and times of one audio stream's segments."""

    base: str
    given: Mapping[str, str]
    representation: Mapping[str, str]
    timeline: Element | None
    listed: Sequence[Element]
    initialization: Element | None

    @property
    def is_predicted(self) -> bool:
        """Whether its segments go on without end, so that a clock says which exist."""
        runs = self._runs()
        return not self.listed and bool(runs) and runs[-1].size is None

    def newest(self, count: int, period_s: float, now_s: float, epoch_s: float) -> list[Segment]:
        """Return the last segments that start within the period's length, and in order.

        Those that a clock predicts must also have ended by `now_s`. Both times count from the
        period's start, which is at `epoch_s`. Links are relative to `base`.
        """
        ticks_per_s = whole_number(self.given.get("timescale")) or 1
        offset_ticks = whole_number(self.given.get("presentationTimeOffset"))
        segments: list[Segment] = []
        for index, ticks, length_ticks in self._newest_first(
            period_s * ticks_per_s, now_s * ticks_per_s
        ):
            if len(segments) >= count:
                break
            number = whole_number(self.given.get("startNumber"), 1) + index
            segment = Segment(
                sequence=number,
                resource=self._resource(index, number, ticks),
                duration_s=min(length_ticks / ticks_per_s, SEGMENTS.longest_segment_s),
                init=self._init(),
                aired_s=epoch_s + (ticks - offset_ticks) / ticks_per_s,
            )
            segments.append(segment)
        return segments[::-1]

    def _newest_first(
        self, period_ticks: float, now_ticks: float
    ) -> Iterator[tuple[int, int, int]]:
        """Yield each segment's position, start and length, without counting up from the first."""
        offset_ticks = whole_number(self.given.get("presentationTimeOffset"))
        for run in reversed(self._runs()):
            before_ticks, length_ticks = run.start_ticks - offset_ticks, run.length_ticks
            limits = [
                # A period that ends within rounding of a segment's start does not hold it.
                (period_ticks - before_ticks) / length_ticks + 0.99,
                (now_ticks - before_ticks) / length_ticks if run.size is None else run.size,
                len(self.listed) - run.first_index if self.listed else math.inf,
            ]
            if math.isinf(min(limits)):
                raise StreamError("the DASH manifest is not live, and states no length")
            for n in reversed(range(math.floor(min(limits)))):
                yield run.first_index + n, run.start_ticks + n * length_ticks, length_ticks

    def _runs(self) -> list[_Run]:
        if self.timeline is None:
            length_ticks = whole_number(self.given.get("duration"))
            start_ticks = whole_number(self.given.get("presentationTimeOffset"))
            if self.listed:  # a list that slides starts at a later number
                start_ticks += (whole_number(self.given.get("startNumber"), 1) - 1) * length_ticks
            return [_Run(start_ticks, length_ticks, len(self.listed) or None, 0)]
        runs: list[_Run] = []
        ticks = index = 0
        entries = [it for it in self.timeline if whole_number(it.get("d"))]
        for position, entry in enumerate(entries, 1):
            ticks, length_ticks = whole_number(entry.get("t"), ticks), whole_number(entry.get("d"))
            count = whole_number(entry.get("r")) + 1
            if entry.get("r", "").strip().startswith("-"):  # it repeats up to what follows
                if position == len(entries):
                    return [*runs, _Run(ticks, length_ticks, None, index)]
                count = max(
                    -((ticks - whole_number(entries[position].get("t"))) // length_ticks), 1
                )
            runs.append(_Run(ticks, length_ticks, count, index))
            ticks, index = ticks + count * length_ticks, index + count
        return runs

    def _resource(self, index: int, number: int, ticks: int) -> Resource:
        if self.listed:
            entry = self.listed[index]
            return Resource(entry.get("media", ""), _byte_range(entry.get("mediaRange")))
        return Resource(self._filled(self.given["media"], number, ticks))

    def _init(self) -> Resource | None:
        if template := self.given.get("initialization"):
            return Resource(self._filled(template, 0, 0))
        if (element := self.initialization) is None:
            return None
        return Resource(element.get("sourceURL", ""), _byte_range(element.get("range")))

    def _filled(self, template: str, number: int, ticks: int) -> str:
        bandwidth = whole_number(self.representation.get("bandwidth"))
        values = {"Number": number, "Time": ticks, "Bandwidth": bandwidth}

        def value(found: re.Match[str]) -> str:
            name, width, conversion = found.groups()
            if name in values:
                return format(
                    values[name], f"0{width or 1}{conversion if conversion in ('x', 'X') else 'd'}"
                )
            return self.representation.get("id", "")[:_MAX_ID_CHARS] if name else "$"

        return _IDENTIFIER.sub(value, template[:_MAX_TEMPLATE_CHARS])


def addressing_of(levels: Sequence[Element], base: str) -> Addressing:
    """Return the addressing of the last of a period, its adaptation set and a representation."""
    elements = [
        it
        for level in levels
        for name in ("SegmentTemplate", "SegmentList")
        if (it := level.find(name)) is not None
    ]

    def innermost(name: str) -> list[Element]:
        return next(filter(None, (it.findall(name) for it in reversed(elements))), [])

    given = {name: value for element in elements for name, value in element.attrib.items()}
    timeline, listed = next(iter(innermost("SegmentTimeline")), None), innermost("SegmentURL")
    has_lengths = timeline is not None or whole_number(given.get("duration"))
    if not has_lengths or not (listed or given.get("media")):
        raise StreamError("the DASH manifest has no SegmentTemplate or SegmentList with durations")
    initialization = next(iter(innermost("Initialization")), None)
    return Addressing(base, given, levels[-1].attrib, timeline, listed, initialization)


def _byte_range(text: str | None) -> tuple[int, int] | None:
    first, _, last = (text or "").partition("-")
    size = whole_number(last) + 1 - whole_number(first)
    return (whole_number(first), size) if last and size > 0 else None
