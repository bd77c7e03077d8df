"""The gate's threads.

A `ThreadPoolExecutor` would not do: the process cannot exit while one of its threads is inside a
long call that does not poll `stop`, and its hand-over costs a good part of a small solve.
"""

import asyncio
import threading
import time
import traceback
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

QUICK_SECONDS = 0.025
"""Work that ends within this needs no watching, and keeps its place in the quick lane."""

_JOIN_SECONDS = 2


class Ticket:
    """One attempt at a solve. The work passes it to the engine as `stop`."""

    def __init__(self, lane: "Lane", search_ends: float) -> None:
        self.lane = lane
        self.search_ends = search_ends
        self.outcome: asyncio.Future[object] = asyncio.get_running_loop().create_future()
        self.started: float | None = None
        self.ended: float | None = None
        self._processor_time = 0.0

    def __call__(self) -> bool:
        if self.outcome.done():
            return True
        # By processor time, because on a busy machine even small work is long by the clock.
        return (
            self.lane.quick
            and self.lane.waiting > 0
            and time.thread_time() - self._processor_time > QUICK_SECONDS
        )

    @property
    def time_left(self) -> float:
        """Seconds left of the caller's `time_limit`, after the wait and before the deadline."""
        return max(self.search_ends - time.monotonic(), 0.001)

    def refuse(self, error: Exception) -> None:
        """Answer the caller with `error` now. The work ends when it next calls `stop`."""
        if not self.outcome.done():
            self.outcome.set_exception(error)

    def run(self, work: Callable[["Ticket"], object]) -> None:
        self._processor_time, self.started = time.thread_time(), time.monotonic()
        try:
            result = work(self)
        except Exception as error:
            # The traceback would keep the solve's tables until the next garbage collection.
            traceback.clear_frames(error.__traceback__)
            result = error
        self.ended = time.monotonic()
        with suppress(RuntimeError):  # After shutdown there is no loop to tell.
            self.outcome.get_loop().call_soon_threadsafe(self._settle, result)

    def _settle(self, result: object) -> None:
        self.lane.admitted.remove(self)
        if isinstance(result, Exception):
            self.refuse(result)
        elif not self.outcome.done():
            self.outcome.set_result(result)


class Lane:
    """Threads, and the work admitted to them, which counts until it has really ended."""

    def __init__(self, threads: int, *, quick: bool) -> None:
        self.quick = quick
        self.admitted: set[Ticket] = set()
        self._size = threads
        self._threads: list[threading.Thread] = []
        self._wake_ups: SimpleQueue[bool] = SimpleQueue()
        # Whoever pops a ticket from here, a thread or `withdraw`, owns its work.
        self._unclaimed: OrderedDict[Ticket, Callable[[Ticket], object]] = OrderedDict()

    @property
    def waiting(self) -> int:
        return max(len(self.admitted) - self._size, 0)

    def admit(self, ticket: Ticket, work: Callable[[Ticket], object]) -> None:
        self.admitted.add(ticket)
        self._unclaimed[ticket] = work
        self._wake_ups.put(True)
        if len(self._threads) < min(self._size, len(self.admitted)):
            self._threads.append(threading.Thread(target=self._serve, name="solve", daemon=True))
            self._threads[-1].start()

    def withdraw(self, ticket: Ticket) -> bool:
        """Take back work that no thread has started; false if it is too late."""
        if self._unclaimed.pop(ticket, None) is None:
            return False
        self.admitted.remove(ticket)
        return True

    def join(self) -> None:
        """End the threads, waiting only briefly for work that has been told to stop."""
        for _ in self._threads:
            self._wake_ups.put(False)
        give_up = time.monotonic() + _JOIN_SECONDS
        for thread in self._threads:
            thread.join(give_up - time.monotonic())

    def _serve(self) -> None:
        while self._wake_ups.get():
            with suppress(KeyError):  # The work was withdrawn.
                Ticket.run(*self._unclaimed.popitem(last=False))
