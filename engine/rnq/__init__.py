"""Echelon (R, nQ) policies for serial supply chains. Only the names listed here are public."""

from rnq._assembly import AssemblySolution, assembly
from rnq._assembly_system import AssemblySystem, Component
from rnq._demand import Demand, GeometricSize, LogarithmicSize, TableSize
from rnq._errors import Fault, InvalidInputError, RnqError, StoppedError, TooLargeError
from rnq._fit import fit_orders, fit_totals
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
from rnq._simulation import HalfWidths, Simulation, Trace, simulate
from rnq._solve import HEURISTICS, cluster, evaluate, heuristic, lower_bound, optimal
from rnq._system import Stage, System
from rnq._warm_up import warm_up

__all__ = [
    "HEURISTICS",
    "AssemblySolution",
    "AssemblySystem",
    "Bound",
    "Cluster",
    "Component",
    "Cost",
    "Demand",
    "Fault",
    "GeometricSize",
    "HalfWidths",
    "HeuristicSolution",
    "InvalidInputError",
    "LogarithmicSize",
    "LowerBounds",
    "Notice",
    "OptimalSolution",
    "Policy",
    "RnqError",
    "Service",
    "Simulation",
    "Solution",
    "Stage",
    "StageResult",
    "StoppedError",
    "System",
    "TableSize",
    "TooLargeError",
    "Trace",
    "assembly",
    "cluster",
    "evaluate",
    "fit_orders",
    "fit_totals",
    "heuristic",
    "lower_bound",
    "optimal",
    "simulate",
    "warm_up",
]
