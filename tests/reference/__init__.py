"""Expected figures that do not come from this code.

`PAPER` has Tables 3 and 4 of Shang (2008), at rate 5 and backorder cost 50. The two rows with a
`printed` entry are misprinted there. Their corrections, the long chains of Group 3 (which the paper
only plots) and all of `CASES` were computed by a separate implementation.
"""

import json
from pathlib import Path

PAPER, CASES = (
    json.loads((Path(__file__).parent / name).read_text()) for name in ("paper.json", "cases.json")
)
