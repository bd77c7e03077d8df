import random

import pytest

from rnq_service.jobs import chunks
from rnq_service.jobs.backlog import Backlog


@pytest.mark.parametrize("seed", range(20))
def test_each_item_ends_once_and_only_killers_are_blamed(seed):
    rng = random.Random(seed)
    total = rng.randint(1, 5000)
    killers = set(rng.sample(range(total), min(3, total)))
    backlog, running, solved, blamed = Backlog(total), [], [], []
    while backlog or running:
        while backlog and len(running) < 3:
            running.append(backlog.take(3))
        span = running.pop(rng.randrange(len(running)))
        items = range(span.start, span.stop)[: rng.choice([len(span), rng.randint(1, len(span))])]
        if killers.isdisjoint(items):
            backlog.solved(span, len(items), rng.choice([1e-5, 1e-3]) * len(items))
            solved += items
        elif not backlog.lost(span):
            blamed += range(span.start, span.stop)
    assert sorted(blamed) == sorted(killers)
    assert sorted(solved + blamed) == list(range(total))


@pytest.mark.parametrize(("each", "size"), [(10, 1), (chunks.SECONDS / 50.5, 50), (1e-6, 1000)])
def test_chunks_start_small_and_settle_at_what_fits_their_time(each, size):
    backlog, sizes = Backlog(10**6), []
    for _ in range(6):
        span = backlog.take(2)
        backlog.solved(span, len(span), each * len(span))
        sizes.append(len(span))
    assert (sizes[0], sizes[-1]) == (1, size)
