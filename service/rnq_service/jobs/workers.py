"""All that the runner knows of the places where work is done."""

from collections.abc import Callable
from typing import Protocol, TypeVar

T = TypeVar("T")

Task = Callable[[Callable[[], bool]], T]
"""Pickled and called in a worker, with a function that says whether it has been cancelled."""


class WorkerLostError(Exception):
    """The worker died with the task in hand. Others remain, or will be started."""


class UnavailableError(Exception):
    """No task can be run. `code` and `detail` are for the caller's problem document."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail


class Workers(Protocol):
    """Unlike an `Executor`'s, these tasks stop when they are cancelled in mid-run."""

    @property
    def slots(self) -> int:
        """Tasks that run at once at full speed. One more may be given."""

    async def connect(self) -> None:
        """Return once tasks can be given, or raise `UnavailableError`."""

    async def run(self, task: Task[T]) -> T:
        """The task's result, or one of the two errors above. A task should not raise."""

    async def close(self) -> None:
        """Let go of every process and connection. No `run` may be under way."""
