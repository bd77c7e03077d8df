"""The one gate for synchronous solves: off the event loop, in a bounded queue, with a deadline.

There are two lanes of threads, so that a small request never waits for a long one. Quick work that
proves long gives way when others wait behind it, and starts again in the long lane.
"""

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from fastapi import Request

import rnq
from rnq_service.metrics import Metrics
from rnq_service.problems import ProblemError
from rnq_service.settings import Settings

_T = TypeVar("_T")

_QUICK_SECONDS = 0.05
"""Work that ends within this needs no watching, and keeps its place in the quick lane."""


class Ticket:
    """Handed to the work. Pass it to the engine as `stop`."""

    def __init__(self, lane: "_Lane", search_ends: float) -> None:
        self._lane = lane
        self._search_ends = search_ends
        self._first_poll: float | None = None
        self.refusal: ProblemError | None = None

    def __call__(self) -> bool:
        if self.refusal is not None:
            return True
        if not (self._lane.quick and self._lane.waiting):
            return False
        # Processor time, because on a busy machine small work takes long by the clock.
        if self._first_poll is None:
            self._first_poll = time.thread_time()
        return time.thread_time() - self._first_poll > _QUICK_SECONDS

    @property
    def time_left(self) -> float:
        """Seconds left of the caller's `time_limit`, after the wait and before the deadline."""
        return max(self._search_ends - time.monotonic(), 0.001)


async def solve(
    request: Request,
    work: Callable[[Ticket], _T],
    *,
    quick: bool = False,
    time_limit: float = math.inf,
) -> _T:
    """Run `work(stop)` on a thread, or raise a 503.

    `quick` work is usually over in milliseconds, and must be safe to start twice. Work that is
    still waiting at its `time_limit` is refused then.
    """
    gate: Gate = request.app.state.gate
    return await gate.run(request, work, quick, time_limit)


class _Lane:
    """Threads and the work admitted to them, counted until it has really ended."""

    def __init__(self, settings: Settings, *, quick: bool) -> None:
        self.quick = quick
        self.threads = settings.solve_threads
        self.room = settings.solve_threads + settings.solve_queue
        self.executor = ThreadPoolExecutor(self.threads, "solve")
        self.admitted: dict[Future[Any], Ticket] = {}

    @property
    def waiting(self) -> int:
        return max(len(self.admitted) - self.threads, 0)


class Gate:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._timeout = settings.solve_timeout
        self._metrics = metrics
        self._quick = _Lane(settings, quick=True)
        self._long = _Lane(settings, quick=False)
        self._lanes = lanes = (self._quick, self._long)
        metrics.watch(
            "rnq_solve_queue_depth",
            "Synchronous solves waiting for a thread.",
            lambda: sum(lane.waiting for lane in lanes),
        )
        metrics.watch(
            "rnq_solves_running",
            "Synchronous solves running.",
            lambda: sum(len(lane.admitted) - lane.waiting for lane in lanes),
        )

    async def run(
        self, request: Request, work: Callable[[Ticket], _T], quick: bool, time_limit: float
    ) -> _T:
        arrived = time.monotonic()
        if quick:
            try:
                return await self._attempt(self._quick, request, work, arrived, time_limit)
            except rnq.StoppedError:
                pass
        return await self._attempt(self._long, request, work, arrived, time_limit)

    async def _attempt(
        self,
        lane: _Lane,
        request: Request,
        work: Callable[[Ticket], _T],
        arrived: float,
        time_limit: float,
    ) -> _T:
        if len(lane.admitted) >= lane.room:
            raise _busy()
        # A search ends a little before the deadline, so that its best policy is not lost.
        ticket = Ticket(lane, arrived + min(time_limit, 0.9 * self._timeout))
        seconds = self._metrics.solve_seconds.labels(request.scope["route"].path)

        def timed() -> _T:
            with seconds.time():
                return work(ticket)

        future = lane.executor.submit(timed)
        lane.admitted[future] = ticket
        future.add_done_callback(lane.admitted.pop)
        result = asyncio.wrap_future(future)
        gone = asyncio.create_task(_disconnect(request))
        try:
            for limit in (min(max(time_limit, _QUICK_SECONDS), self._timeout), self._timeout):
                left = arrived + limit - time.monotonic()
                await asyncio.wait([result, gone], timeout=left, return_when="FIRST_COMPLETED")
                if result.done():
                    return result.result()
                if gone.done():
                    raise ProblemError(503, "caller_gone", "The caller has gone.")
                if future.cancel():
                    raise _busy()
            raise ProblemError(
                503,
                "deadline_exceeded",
                f"The solve did not end within {self._timeout:g} s. Try again when the service is "
                "less busy, submit it as a job, or raise RNQ_SOLVE_TIMEOUT.",
                retry_after=5,
            )
        finally:
            ticket.refusal = _busy()
            gone.cancel()
            result.cancel()

    def close(self) -> None:
        for lane in self._lanes:
            lane.executor.shutdown(cancel_futures=True)


def _busy() -> ProblemError:
    return ProblemError(
        503, "overloaded", "The service is busy with other solves. Try again soon.", retry_after=1
    )


async def _disconnect(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
