"""Local search over nested batches, for any exact cost."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from rnq._chain import TIE, Batches, Chain
from rnq._limits import MAX_BATCH

CostOf = Callable[[Batches], float]

_MOVES_TRIED = 8
_MOVE_MARGIN = 1.06
_MAX_ROUNDS = 30


def descend(chain: Chain, start: Batches, cost_of: CostOf) -> Batches:
    """Improve `start` until no change of scale, and no promising change of ratios, pays."""
    best = rescaled(chain, start, cost_of)
    for _ in range(_MAX_ROUNDS):
        tried = [rescaled(chain, move, cost_of, beat=cost_of(best)) for move in moves(chain, best)]
        better = min(tried, key=cost_of, default=best)
        if cost_of(better) >= cost_of(best) * (1 - TIE):
            break
        best = better
    return best


def rescaled(chain: Chain, batches: Batches, cost_of: CostOf, beat: float = math.inf) -> Batches:
    """Scale the batches from each stage with a large ratio upward, while that pays.

    The search ends early if it is clearly not going to `beat` that cost.
    """
    for pivot in pivots(batches):
        step = max(1, batches[pivot] // _below(batches, pivot) // 16)
        while step:
            here = cost_of(batches)
            near = [scaled(chain, batches, pivot, change) for change in (-step, step)]
            costs = [math.inf if q is None else cost_of(q) for q in near]
            if (better := near[costs[1] < costs[0]]) and min(costs) < here * (1 - TIE):
                batches = better
                step = step * 2 if max(costs) - here < 1.3 * (here - min(costs)) else step
            elif here - (max(costs) - here) / 4 > beat:
                break
            else:
                step = (step + 1) // 3 if step > 1 else 0
    return batches


def pivots(batches: Batches) -> list[int]:
    return [j for j, q in enumerate(batches) if j == 0 or q >= 8 * batches[j - 1]]


def scaled(chain: Chain, batches: Batches, pivot: int, change: int) -> Batches | None:
    """The allowed batches with the ratio at `pivot` moved by about `change`, if there are any."""
    t = batches[pivot] // _below(batches, pivot)
    moved = _nearest_allowed(
        chain, batches, pivot, t + change, math.ceil if change > 0 else math.floor
    )
    return None if moved == batches else moved


def moves(chain: Chain, batches: Batches) -> list[Batches]:
    """The most promising batches with other ratios, each scaled to suit its new ratios."""
    ordering, cycle = _steady_costs(chain, batches)
    rated = []
    for move in set(_other_ratios(chain, batches)) - {batches}:
        new_ordering, new_cycle = _steady_costs(chain, move)
        # At its best scale a steady-demand policy costs 2 √(ordering · cycle).
        estimate = math.sqrt(new_ordering * new_cycle / (ordering * cycle)) if ordering else 1.0
        scale = math.sqrt(new_ordering * cycle / (new_cycle * ordering)) if ordering else 1.0
        if allowed := _nearest_allowed(chain, move, 0, move[0] * scale, round):
            rated.append((round(estimate, 9), allowed))
    rated.sort()
    return [move for estimate, move in rated[:_MOVES_TRIED] if estimate < _MOVE_MARGIN]


def _other_ratios(chain: Chain, batches: Batches) -> Iterator[Batches]:
    for j, batch in enumerate(batches):
        below = _below(batches, j)
        changed = (
            [batch - below, batch + below] if j else [batch * 2 // 3, batch * 3 // 2, batch + 1]
        )
        for new in changed:
            if new <= 0 or (
                new > batch and chain.ordering[j] == 0 and new > chain.limits[j][1] * 2
            ):
                continue
            yield batches[:j] + tuple([q // batch * new for q in batches[j:]])
            yield batches[:j] + nested((new, *batches[j + 1 :]))
    for j, (batch, above) in enumerate(pairwise(batches)):
        if above > batch:
            yield (*batches[:j], above, *batches[j + 1 :])


def nested(wanted: tuple[float, ...]) -> Batches:
    """Each batch in turn as the multiple of the one below that is nearest, in ratio, to `wanted`."""
    batches, batch = [], 1
    for target in wanted:
        ratio = max(1, int(target / batch))
        batch *= ratio + (ratio * (ratio + 1) * batch**2 < target**2 * (1 - TIE))
        batches.append(batch)
    return tuple(batches)


def _steady_costs(chain: Chain, batches: Batches) -> tuple[float, float]:
    cycle = sum(g * q for g, q in zip(chain.cycle_costs, batches, strict=True))
    return chain.ordering_cost(batches), cycle


def _below(batches: Batches, j: int) -> int:
    return batches[j - 1] if j else 1


def _nearest_allowed(
    chain: Chain, batches: Batches, pivot: int, t: float, rounding: Callable[[float], int]
) -> Batches | None:
    """The same ratios above `pivot`, with an allowed ratio near `t` at it."""
    old = batches[pivot] // _below(batches, pivot)
    units = [q // old for q in batches[pivot:]]
    step, low, high = 1, 1, MAX_BATCH // units[-1]
    for unit, (multiple, least, greatest) in zip(units, chain.limits[pivot:], strict=True):
        step = math.lcm(step, multiple // math.gcd(multiple, unit))
        low, high = max(low, -(-least // unit)), min(high, greatest // unit)
    low, high = -(-low // step), high // step
    if low > high:
        return None
    new = step * min(max(rounding(t / step), low), high)
    return batches[:pivot] + tuple([unit * new for unit in units])
