"""Echelon (R, nQ) policies for serial supply chains."""

from rnq._demand import Demand, GeometricSize, LogarithmicSize, TableSize
from rnq._errors import Fault, InvalidInputError, RnqError, StoppedError, TooLargeError
from rnq._results import (
    Bound,
    Cluster,
    Cost,
    HeuristicSolution,
    LowerBounds,
    Notice,
    OptimalSolution,
    Policy,
    Service,
    Solution,
    StageResult,
)
from rnq._system import Stage, System
from rnq._solve import HEURISTICS, cluster, evaluate, heuristic, lower_bound, optimal
from rnq._warm_up import warm_up
from rnq._fit import fit_orders, fit_totals
