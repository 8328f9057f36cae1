"""The generate command: one instance, a series of them, or one that takes a given time."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import OnProgress, say, show_progress
from hiro_core.cli.options import Criterion, Encoding, Json, Output, Uncertainty
from hiro_core.cli.saving import harden_and_save, print_summaries


def generate(
    *,
    problem: "type[hiro.Problem]",
    problem_options: dict[str, Any],
    scenarios: Annotated[
        str | None,
        typer.Option(metavar="N", help="The number of scenarios, unless the family has none."),
    ] = None,
    output: Output,
    sampler: Annotated[str, typer.Option(metavar="NAME", help="See `hiro plugins`.")] = "uniform",
    rng: Annotated[
        str, typer.Option(metavar="numpy|glibc", help="glibc draws as the published generators do.")
    ] = "numpy",
    criterion: Criterion = "min-max",
    uncertainty: Uncertainty = None,
    encoding: Encoding = None,  # for the problem's files
    settings: "hiro.Settings",
    count: Annotated[
        int | None,
        typer.Option(metavar="K", help="So many seeds, from --seed up. Put {seed} in the output."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="J", help="For --count. By default one for each core.")
    ] = None,
    target_time: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Search sizes given as ranges, such as 10..40, and then the budget, until a solve "
            "takes about so long.",
        ),
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="For --target-time. By default highs.")
    ] = None,
    command: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="A program for --target-time or --hard-for: see `measure`."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw random scenarios for a problem, and harden them.

    \b
      hiro generate selection --items 30 --scenarios 30 -o hard.json
      hiro generate tsp --cities 10 --scenarios 10 --budget 5 --integer -o tsp.dat
      hiro generate selection --items 30 --scenarios 30 --sampler low-rank -o hardest.json
      hiro generate selection --items 24 --scenarios 24 --hard-for highs -o for-highs.json
      hiro generate tsp --cities 10 --scenarios 10 --count 20 --seed 1 -o "tours/s{seed}.mps"
      hiro generate assignment --size 10 --uncertainty interval -o regret.json
      hiro generate selection --items 10..40 --scenarios 10..40 --target-time 5 -o five.json
    """
    from hiro_core.api.batches import SEED_FIELD, fill_in_seed
    from hiro_core.api.criteria import choose_criterion
    from hiro_core.cli.problem_options import parse_integer_or_range
    from hiro_core.formats.files import check_format
    from hiro_core.hooks.families import resolve_family
    from hiro_core.hooks.registry import installed
    from hiro_core.model.errors import check_count
    from hiro_core.model.parameters import build_problem

    family = resolve_family(uncertainty, installed())
    how_many = None if scenarios is None else parse_integer_or_range("scenarios", scenarios)
    ranged = [n for n, v in (*problem_options.items(), ("scenarios", how_many)) if type(v) is range]
    if target_time is None and ranged:
        raise hiro.InputError(
            f"--{ranged[0].replace('_', '-')} is a range, which needs --target-time"
        )
    if target_time is None and solver:
        raise hiro.InputError("--solver needs --target-time; to harden for it, give --hard-for")
    if target_time is None and command and settings.hard_for != "command":
        raise hiro.InputError("--command needs --target-time, or --hard-for command")
    if count is None and jobs is not None:
        raise hiro.InputError("--jobs needs --count")
    lower_ends = {name: v.start if name in ranged else v for name, v in problem_options.items()}
    smallest = build_problem(problem, lower_ends)
    chosen_criterion = choose_criterion(smallest, criterion, installed(), family)

    def make(seed: int, progress: OnProgress | None) -> "hiro.Instance":
        seeded = attrs.evolve(settings, seed=seed)
        more: dict[str, Any] = {
            "sampler": sampler,
            "rng": rng,
            "criterion": criterion,
            "uncertainty": family,
            "command": command,
            "progress": progress,
        }
        if target_time is None:
            assert not isinstance(how_many, range)
            return hiro.generate(smallest, how_many, seeded, **more)
        more |= {"solver": solver or "highs", "output": output}
        return hiro.generate_for_time(
            problem, problem_options, how_many, target_time, seeded, **more
        )

    if count is not None:
        check_count("count", count, 1)
        check_format(
            fill_in_seed(output, settings.seed),
            smallest,
            chosen_criterion,
            family,
            installed(),
        )
        # With a progress function each run has a worker, and loads its compiled code anew. Only the
        # default method is sure to stop at Ctrl-C without that.
        is_default = settings.method == hiro.Settings().method
        unseen = None if is_default and settings.hard_for in ("all", "mip") else lambda _: None
        seeds = range(settings.seed, settings.seed + count)
        _write_series(lambda seed: make(seed, unseen), output, seeds, jobs, as_json)
        return
    if SEED_FIELD.search(str(output)):
        say("note", "{seed} in the output's name is filled in only with --count")
    harden_and_save(
        lambda progress: make(settings.seed, progress),
        smallest,
        chosen_criterion,
        family,
        output,
        as_json,
    )


def _write_series(
    make: Callable[[int], "hiro.Instance"],
    output: Path,
    seeds: range,
    jobs: int | None,
    as_json: bool,
) -> None:
    try:
        with show_progress() as progress:
            written = hiro.write_many(make, output, seeds, jobs=jobs, progress=progress)
    except hiro.Interrupted as interruption:
        print_summaries(interruption.best, as_json)
        complete = sum(summary.get("stopped") != "interrupted" for summary in interruption.best)
        say("note", f"interrupted with {complete} of {len(seeds)} files finished")
        raise typer.Exit(130) from None
    except hiro.HiroError as error:
        if finished := getattr(error, "written", None):
            print_summaries(finished, as_json)
        raise
    print_summaries(written, as_json)
