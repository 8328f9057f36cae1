"""The command of a stored study, which solves min-max selection by enumeration.

The study knows this file by its hash, so it must never be edited.
"""

import itertools
import json
import sys
from pathlib import Path

instance = json.loads(Path(sys.argv[1]).read_text())
sizes = instance["problem"]["parameters"]
solutions = list(itertools.combinations(range(sizes["items"]), sizes["choose"]))
best = min(solutions, key=lambda ones: max(sum(row[k] for k in ones) for row in instance["costs"]))
print(json.dumps({"status": "optimal", "solution": best, "work": len(solutions)}))
