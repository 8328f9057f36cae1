"""How near `--target-time` comes, by a fresh solve of its result, and how long it searches."""

import json
import statistics
from typing import Any

from common import SEEDS, get_memory_path, main, print_heading, print_row

import hiro_core as hiro
from hiro_selection import Selection
from hiro_tsp import Tsp

TARGET = 5.0
CASES: dict[str, tuple[type[hiro.Problem], str, range]] = {
    "selection": (Selection, "items", range(10, 41)),
    "tsp": (Tsp, "cities", range(5, 16)),
}


def _search(name: str, seed: int) -> dict[str, Any]:
    path = get_memory_path("target-time", name, seed, TARGET)
    if not path.exists():
        problem, option, sizes = CASES[name]
        stopwatch = hiro.Clock()
        settings = hiro.Settings(seed=seed)
        found = hiro.generate_for_time(problem, {option: sizes}, sizes, TARGET, settings)
        record = found.source["target_time"] | {"whole_seconds": stopwatch.elapsed}
        again = hiro.measure(found, against=None, time_limit=4 * TARGET).result
        assert found.hardening is not None
        record |= {"again": again.seconds, "budget": str(found.hardening.settings.budget)}
        path.write_text(json.dumps(record))
    return json.loads(path.read_text())


def _format_span(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def targets() -> None:
    print_heading(
        f"Target {TARGET:g} s on HiGHS; median (range)",
        "Within a factor of 2",
        "Solved again, s",
        "Size found",
        "Solving, in targets",
        "Whole search, s",
    )
    for name, (_, option, sizes) in CASES.items():
        runs = [_search(name, seed) for seed in SEEDS]
        hits = sum(TARGET / 2 <= run["again"] <= 2 * TARGET for run in runs)
        print_row(
            f"{name}, {option} and scenarios {sizes[0]}..{sizes[-1]}",
            f"{hits} of {len(runs)}",
            _format_span([run["again"] for run in runs], ".1f"),
            _format_span([run["found"][option] for run in runs], "g"),
            _format_span([run["search_seconds"] / TARGET for run in runs], ".1f"),
            _format_span([run["whole_seconds"] for run in runs], ".0f"),
        )


if __name__ == "__main__":
    main(__doc__, {"targets": targets})
