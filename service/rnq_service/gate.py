"""The one gate for synchronous solves: off the event loop, in a bounded queue, with a deadline.

There are two lanes of threads, so that a small request never waits for a long one. Quick work that
proves long gives way when others wait behind it, and starts again in the long lane.
"""

import asyncio
import math
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar, cast

from fastapi import Request
from prometheus_client import Histogram

import rnq
from rnq_service.metrics import Metrics
from rnq_service.problems import ProblemError, caller_gone
from rnq_service.settings import Settings

_T = TypeVar("_T")

_QUICK_SECONDS = 0.025
"""Work that ends within this needs no watching, and keeps its place in the quick lane."""


async def solve(
    request: Request,
    work: Callable[["Ticket"], _T],
    *,
    quick: bool = False,
    time_limit: float = math.inf,
) -> _T:
    """Run `work(stop)` on a thread, or raise a 503.

    `quick` work is usually over in milliseconds, and must be safe to start twice. Work that is
    still waiting for a thread at its `time_limit` is refused then.
    """
    gate: Gate = request.app.state.gate
    arrived = time.monotonic()
    if quick:
        try:
            return await gate.run(request, work, Ticket(gate.quick, arrived, time_limit))
        except rnq.StoppedError:
            pass
    return await gate.run(request, work, Ticket(gate.long, arrived, time_limit))


class Lane:
    """Threads, and the work admitted to them, which counts until it has really ended."""

    def __init__(self, settings: Settings, *, quick: bool) -> None:
        self.quick = quick
        self.timeout = settings.solve_timeout
        self.threads = settings.solve_threads
        self.room = settings.solve_threads + settings.solve_queue
        self.executor = ThreadPoolExecutor(self.threads, "solve")
        self.admitted: dict[Future[Any], Ticket] = {}

    @property
    def waiting(self) -> int:
        return max(len(self.admitted) - self.threads, 0)


class Ticket:
    """One attempt at a solve. The work passes it to the engine as `stop`."""

    def __init__(self, lane: Lane, arrived: float, time_limit: float) -> None:
        self.lane = lane
        self.deadline = arrived + lane.timeout
        # A search ends a little before the deadline, so that its best policy is not lost.
        self.search_ends = arrived + min(time_limit, 0.9 * lane.timeout)
        self.outcome: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self._processor_time = 0.0

    def __call__(self) -> bool:
        if self.outcome.done():
            return True
        # By processor time, because on a busy machine even small work is long by the clock.
        return (
            self.lane.quick
            and self.lane.waiting > 0
            and time.thread_time() - self._processor_time > _QUICK_SECONDS
        )

    @property
    def time_left(self) -> float:
        """Seconds left of the caller's `time_limit`, after the wait and before the deadline."""
        return max(self.search_ends - time.monotonic(), 0.001)

    def run(self, work: Callable[["Ticket"], _T], seconds: Histogram) -> _T:
        self._processor_time, started = time.thread_time(), time.perf_counter()
        try:
            return work(self)
        finally:
            seconds.observe(time.perf_counter() - started)

    def refuse(self, error: BaseException) -> None:
        """Answer the caller with `error` now. The work ends when it next calls `stop`."""
        if not self.outcome.done():
            self.outcome.set_exception(error)


class Gate:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self.quick = Lane(settings, quick=True)
        self.long = Lane(settings, quick=False)
        self._metrics = metrics
        self._open = True
        lanes = (self.quick, self.long)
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

    async def run(self, request: Request, work: Callable[[Ticket], _T], ticket: Ticket) -> _T:
        lane, loop = ticket.lane, asyncio.get_running_loop()
        if not self._open:
            raise _shutting_down()
        if len(lane.admitted) >= lane.room:
            raise _overloaded()
        seconds = self._metrics.solve_seconds(request.scope["route"].path)
        future = lane.executor.submit(copy_context().run, ticket.run, work, seconds)
        lane.admitted[future] = ticket
        future.add_done_callback(lambda done: loop.call_soon_threadsafe(_settle, lane, done))
        watch: asyncio.TimerHandle | asyncio.Task[None]

        def start_watching() -> None:
            nonlocal watch
            watch = loop.create_task(_watch(request, ticket, future))

        watch = loop.call_later(_QUICK_SECONDS, start_watching)
        try:
            return cast(_T, await ticket.outcome)
        finally:
            watch.cancel()
            future.cancel()

    def close(self) -> None:
        """Refuse the solves in hand, and any that come later."""
        self._open = False
        for lane in (self.quick, self.long):
            for ticket in lane.admitted.values():
                ticket.refuse(_shutting_down())

    def join(self) -> None:
        """Wait for the threads to end."""
        for lane in (self.quick, self.long):
            lane.executor.shutdown(cancel_futures=True)


def _settle(lane: Lane, future: Future[Any]) -> None:
    ticket = lane.admitted.pop(future)
    if future.cancelled():
        ticket.refuse(_overloaded())
    elif (error := future.exception()) is not None:
        # The traceback would keep the solve's tables until the next garbage collection.
        traceback.clear_frames(error.__traceback__)
        ticket.refuse(error)
    elif not ticket.outcome.done():
        ticket.outcome.set_result(future.result())


async def _watch(request: Request, ticket: Ticket, future: Future[Any]) -> None:
    """End the solve when its caller goes or its time is up."""
    for moment in (ticket.search_ends, ticket.deadline):
        try:
            async with asyncio.timeout(moment - time.monotonic()):
                while (await request.receive())["type"] != "http.disconnect":
                    pass
        except TimeoutError:
            # This succeeds only for work that is still waiting for a thread.
            if future.cancel():
                return
        else:
            ticket.refuse(caller_gone())
            return
    detail = (
        f"The solve did not end within {ticket.lane.timeout:g} s. Try again when the service is "
        "less busy, submit it as a job, or raise RNQ_SOLVE_TIMEOUT."
    )
    ticket.refuse(ProblemError(503, "deadline_exceeded", detail, retry_after=5))


def _overloaded() -> ProblemError:
    detail = "The service is busy with other solves. Try again soon."
    return ProblemError(503, "overloaded", detail, retry_after=1)


def _shutting_down() -> ProblemError:
    detail = "The service is shutting down. Try again soon."
    return ProblemError(503, "shutting_down", detail, retry_after=5)
