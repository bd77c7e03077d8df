"""Which of a job's items go out next, and how many."""

import heapq
import math
from dataclasses import dataclass

from rnq_service.jobs import chunks

_MAX_CHUNK = 1000
_GROWTH = 8
"""A chunk is at most this many times the last, since a few quick items prove little."""
_SPLIT = 16
_MAX_DEATHS = 3


@dataclass(frozen=True, slots=True, order=True)
class Span:
    """Items from `start` up to `stop`. `deaths` counts workers lost to a lone item."""

    start: int
    stop: int
    deaths: int = 0

    def __len__(self) -> int:
        return self.stop - self.start


class Backlog:
    """Every item is here, or in exactly one running chunk, or done."""

    def __init__(self, total: int) -> None:
        self._spans = [Span(0, total)] if total else []
        self._waiting = total
        self._size = 1

    def __len__(self) -> int:
        return self._waiting

    def take(self, slots: int) -> Span:
        """The first items waiting. The last of a job are shared, so that no worker idles."""
        first = heapq.heappop(self._spans)
        size = min(self._size, math.ceil(self._waiting / slots), len(first))
        self._waiting -= len(first)
        self._put(Span(first.start + size, first.stop))
        return Span(first.start, first.start + size, first.deaths)

    def solved(self, span: Span, count: int, seconds: float) -> None:
        """The span's first `count` items are done, and the others wait again."""
        self._put(Span(span.start + count, span.stop))
        fitting = int(chunks.SECONDS * count / max(seconds, 1e-6))
        self._size = max(min(fitting, max(self._size, _GROWTH * count), _MAX_CHUNK), 1)

    def lost(self, span: Span) -> bool:
        """Queue it again in pieces, to corner an item that kills workers. False once it is."""
        if len(span) > 1:
            step = math.ceil(len(span) / _SPLIT)
            for start in range(span.start, span.stop, step):
                self._put(Span(start, min(start + step, span.stop)))
        elif span.deaths + 1 < _MAX_DEATHS:
            self._put(Span(span.start, span.stop, span.deaths + 1))
        else:
            return False
        return True

    def _put(self, span: Span) -> None:
        if len(span):
            heapq.heappush(self._spans, span)
            self._waiting += len(span)
