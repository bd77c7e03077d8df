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
