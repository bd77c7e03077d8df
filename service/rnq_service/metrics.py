"""Prometheus metrics. Each app has its own registry."""

from collections.abc import Callable
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        requests = Counter(
            "rnq_requests",
            "HTTP requests answered.",
            ("method", "route", "status"),
            registry=self.registry,
        )
        solve_seconds = Histogram(
            "rnq_solve_seconds",
            "Time that synchronous solves ran, without their wait for a thread.",
            ("route",),
            buckets=_SECONDS,
            registry=self.registry,
        )
        # Looking up a label takes a lock and several times as long as counting.
        self.requests = cache(requests.labels)
        self.solve_seconds = cache(solve_seconds.labels)

    def watch(self, name: str, description: str, read: Callable[[], float]) -> None:
        """Add a gauge that calls `read`, on the event loop, at each scrape."""
        Gauge(name, description, registry=self.registry).set_function(read)
