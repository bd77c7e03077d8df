"""A simulation's answer as JSON. Each model mirrors the engine's dataclass, field for field."""

from rnq_service.schemas.base import ResponseModel
from rnq_service.schemas.solution import Solution


class HalfWidths(ResponseModel):
    """Each estimate's 95% interval is the estimate plus or minus its value here."""

    cost: float
    """For the total cost, in money per time unit."""
    ordering: float
    """For the order costs, in money per time unit."""
    holding: float
    """For the holding cost of stock on hand, in money per time unit."""
    in_transit: float
    """For the holding cost of stock between stages, in money per time unit."""
    backorder: float
    """For the backorder cost, in money per time unit."""
    fill_rate: float
    """For the fill rate, as a fraction."""
    ready_rate: float
    """For the ready rate, as a fraction."""
    mean_backorders: float
    """For the mean backorders, in units."""
    mean_wait: float
    """For the mean wait, in time units."""
    mean_on_hand: list[float]
    """For each stage's mean stock on hand, in units, customer first."""


class Trace(ResponseModel):
    """Stock over five cycles of the last stage, for plotting. A series has a value a time."""

    times: list[float]
    """500 evenly spaced times, in time units from the start of the trace."""
    backorders: list[int]
    """Units owed to customers."""
    on_hand: list[list[int]]
    """A series for each stage, customer first: units on hand."""
    in_transit: list[list[int]]
    """A series for each stage: units on their way into it."""
    position: list[list[int]]
    """A series for each stage: its echelon position, in units, which its reorder point governs."""
    ordered: list[list[int]]
    """A series for each stage: units ordered since the time before."""


class Simulation(Solution):
    """A policy with its cost, service and stock as estimated by simulation."""

    half_width: HalfWidths
    """How precise the estimates are."""
    trace: Trace | None
    """Stock over time; null unless asked for."""
