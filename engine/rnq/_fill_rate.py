"""Policies that meet a fill-rate target at low ordering and holding cost.

The recursion is run on two sets of weights. One gives holding cost, as before but with free
backorders. The other gives the share of demand that goes unfilled, as its weight above the reorder
point. Stages below the top trade the two off at a price; the top stage then takes the least reorder
point that meets the target exactly. Local search on these exact measures does the rest.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rnq._chain import TIE, Batches, Chain
from rnq._compile import Floats, kernel
from rnq._descent import descend, moves, pivots, scaled
from rnq._heuristics import descent_starts
from rnq._limits import check_batch
from rnq._measures import measure
from rnq._recursion import add_demand, spread, usable_points
from rnq._results import Solution

_WORTH_HAVING = 2e-5
_MAX_ATTEMPTS = 150


class Plan(NamedTuple):
    cost: float
    smooth_cost: float
    """The cost if the top reorder point could be a fraction. It steers the search."""
    batches: Batches
    points: tuple[int, ...]


class Planner:
    """Tries policies for one chain. `best` is the cheapest seen that meets the target."""

    def __init__(self, chain: Chain, target: float, batches: Batches) -> None:
        self._chain, self._target = chain, target
        law = chain.law(0).weights
        unfilled = add_demand(chain, 0, chain.demand.position_in_order)
        self._start = np.zeros((2, len(unfilled) + 1))
        self._start[0, : len(law)] = chain.local[0] * law
        self._start[1, 1:] = unfilled
        self._plans: dict[Batches, Plan] = {}
        self.best = Plan(math.inf, math.inf, batches, ())
        self._price = chain.local[0] * (batches[0] + len(unfilled)) / (1 - target)
        self._plan(batches)

    def smooth_cost(self, batches: Batches) -> float:
        return self._plan(batches).smooth_cost

    def improve(self, effort: int) -> None:
        """Search over batches too, polishing at most `effort` sets of them."""
        starts = descent_starts(self._chain)
        self.find_price(starts[0])
        self.polish(starts[0])
        batches = descend(self._chain, starts, self.smooth_cost)
        self.find_price(batches)
        self._explore(batches, effort)

    def find_price(self, batches: Batches) -> None:
        """Settle on the price of unfilled demand that makes these batches cheapest."""
        if self._chain.size == 1:
            return
        self._plans.clear()
        self._plan(batches)
        costs: dict[float, float] = {}
        price = 4 * self._price
        while (cost := self._attempt(batches, price).smooth_cost) < math.inf and len(costs) < 14:
            costs[price] = cost
            if cost > min(costs.values()) * 1.01:
                break
            price /= 4
        for factor in (2, 2**0.5, 2**0.25):
            price = min(costs, key=lambda p: (round(costs[p] / self.best.cost, 9), p))
            for near in (price * factor, price / factor):
                costs[near] = self._attempt(batches, near).smooth_cost
        self._price = min(costs, key=lambda p: (round(costs[p] / self.best.cost, 9), p))
        self._plans.clear()

    def polish(self, batches: Batches) -> None:
        """Move one reorder point at a time, in shrinking steps, with the top one following."""
        plan = exact = self._plan(batches)
        step = max(1, (plan.points[-1] + batches[-1] - round(self._chain.mean_demand[-1])) // 16)
        seen = {plan.points[:-1]}
        while step and len(seen) < _MAX_ATTEMPTS:
            tried = self._neighbours(plan, (-step, step), seen)
            exact = min([exact, *tried])
            smoothest = min(tried, key=lambda p: p.smooth_cost, default=plan)
            gains = [1 - p.smooth_cost / plan.smooth_cost for p in tried if plan.smooth_cost]
            if max(gains, default=0) > _WORTH_HAVING:
                plan = smoothest
            else:
                step = step // 3 if min(gains, default=0) < -10 * _WORTH_HAVING else 0
        # Where a whole unit at the top overshoots the target, stages below can use up the slack.
        while exact.cost > plan.smooth_cost * (1 + 10 * _WORTH_HAVING):
            better = min([exact, *self._neighbours(exact, (-1, 1, -2, 2, -3, 3), seen)])
            if better.cost >= exact.cost * (1 - TIE):
                break
            exact = better

    def _explore(self, batches: Batches, most: int) -> None:
        """Polish up to `most` sets of batches, spreading out while the smooth cost is promising."""
        chain = self._chain
        queue, seen = [(0.0, batches)], {batches}
        for _ in range(most):
            cost, batches = heapq.heappop(queue)
            floor = min(plan.smooth_cost for plan in self._plans.values()) if cost else 0.0
            # The smooth cost is no bound, so look past the best by what rounding has cost it.
            if cost > 2 * self.best.cost - floor or floor > self.best.cost * (1 - _WORTH_HAVING):
                return
            self.polish(batches)
            near = [scaled(chain, batches, j, by) for j in pivots(batches) for by in (-1, 1)]
            for other in (*near, *moves(chain, batches)):
                if other is not None and other not in seen:
                    seen.add(other)
                    heapq.heappush(queue, (self.smooth_cost(other), other))
            if not queue:
                return

    def solution(self) -> Solution:
        """The best plan, measured afresh. Should rounding leave it short, it is raised."""
        points = self.best.points
        while True:
            solution = measure(self._chain, self.best.batches, points)
            if solution.service.fill_rate >= self._target:
                return solution
            points = tuple([point + 1 for point in points])

    def _neighbours(self, plan: Plan, steps: Sequence[int], seen: set[Batches]) -> list[Plan]:
        plans = []
        for j in range(self._chain.size - 1):
            for step in steps if self._chain.holding[j] else ():
                points = (*plan.points[:j], plan.points[j] + step, *plan.points[j + 1 : -1])
                if points not in seen and len(seen) < _MAX_ATTEMPTS:
                    seen.add(points)
                    plans.append(self._attempt(plan.batches, 0.0, points))
        return [plan for plan in plans if plan.cost < math.inf]

    def _plan(self, batches: Batches) -> Plan:
        if batches not in self._plans:
            price = self._price
            while (plan := self._attempt(batches, price)).cost == math.inf:
                price *= 1.5 if price < 4 * self._price else 100
            self._plans[batches] = plan
            self._price = price if len(self._plans) == 1 else self._price
        return self._plans[batches]

    def _attempt(self, batches: Batches, price: float, given: Sequence[int] = ()) -> Plan:
        """Reorder points below the top are those `given`, or else those that `price` picks."""
        chain = self._chain
        check_batch(batches[-1])
        first, (held, unfilled) = -1, self._start
        # The margin lets a fill rate that equals the target, but for rounding, count as meeting it.
        allowed, cost, below, points = 1 - self._target + 3e-15, 0.0, 1, []
        for j, (batch, holding) in enumerate(zip(batches, chain.holding, strict=True)):
            if j > 0:
                held, unfilled = add_demand(chain, j, held), add_demand(chain, j, unfilled)
            held = spread(held, batch // below, below)
            unfilled = spread(unfilled, batch // below, below)
            first += chain.law(j).first - (batch - below)
            if j == chain.size - 1:
                top = _least_meeting(unfilled, allowed)
            elif holding == 0:
                top = len(held) - 1
            elif given:
                top = min(max(given[j] - first, 0), len(held) - 1)
            else:
                top = _cheapest_at(held, unfilled, holding, price)
            moment, lost, bottom = _cut(held, unfilled, top, holding, chain.negligible)
            allowed -= lost
            if allowed < 0:
                return Plan(math.inf, math.inf, batches, ())
            cost += moment + holding * (first + (batch + 1) / 2 - chain.mean_demand[j])
            points.append(first + top)
            first, below = first + bottom, batch
            held, unfilled = held[bottom : top + 1], unfilled[bottom : top + 1]
        cost += chain.ordering_cost(batches)
        spare = min(1.0, allowed / unfilled[-1]) if unfilled[-1] > 0 else 0.0
        usable = tuple(usable_points(chain, batches, points))
        plan = Plan(cost, cost + float(spare * held[-1]), batches, usable)
        if cost < self.best.cost * (1 - TIE):
            self.best = plan
        return plan


@kernel
def _least_meeting(unfilled: Floats, allowed: float) -> int:
    top, lost = len(unfilled) - 1, 0.0
    while top > 0 and lost + unfilled[top] <= allowed:
        lost += unfilled[top]
        top -= 1
    return top


@kernel
def _cheapest_at(held: Floats, unfilled: Floats, holding: float, price: float) -> int:
    """The reorder point of least holding cost plus `price` times unfilled share, by a scan."""
    best, least, value, slope = len(held) - 1, 0.0, 0.0, -holding
    for i in range(len(held) - 1, 0, -1):
        slope += held[i]
        value += slope + price * unfilled[i]
        if value <= least + TIE * holding:
            best, least = i - 1, value
    return best


@kernel
def _cut(
    held: Floats, unfilled: Floats, top: int, holding: float, negligible: float
) -> tuple[float, float, int]:
    """Fix the reorder point at `top`: its cost, the share lost, and where the weights start."""
    moment, above, lost = holding * top, 0.0, 0.0
    for i in range(len(held) - 1, top, -1):
        moment += held[i] * (i - top)
        above += held[i]
        lost += unfilled[i]
    held[top] += above - holding
    bottom = 0
    while bottom < top and abs(held[bottom]) + unfilled[bottom] < negligible:
        held[bottom + 1] += held[bottom]
        unfilled[bottom + 1] += unfilled[bottom]
        bottom += 1
    return moment, lost, bottom
