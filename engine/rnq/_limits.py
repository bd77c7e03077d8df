"""The sizes past which the engine answers `TooLargeError`."""

MAX_STAGES = 200
MAX_ORDER_SIZE = 1_000_000
MAX_LEAD_TIME_DEMAND = 10**10
MAX_QUANTITY = 10**12
"""Any batch limit or reorder point, in units: far below where a float stops counting exactly."""

MAX_WIDTH = 4_000_000
"""Entries in one table of probabilities or costs; this is what bounds memory."""
