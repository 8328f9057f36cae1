"""The info command."""

from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import hiro_core as hiro
from hiro_core.cli.display import (
    label_with_file,
    print_json,
    print_table,
    print_wrapped,
    show_progress,
)
from hiro_core.cli.options import FileCriterion, Files, FileUncertainty, Json
from hiro_core.model.errors import locate_errors


def info(
    files: Files,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw the costs, and the best solutions' values."),
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each file.")] = 4.0,
    criterion: FileCriterion = None,
    uncertainty: FileUncertainty = None,
    as_json: Json = False,
) -> None:
    """Say what instances are, and why they are hard, without solving them.

    \b
      hiro info hard.json
      hiro info hard.json --plot hard.png
    """
    from hiro_core.measurement.info_plot import check_plot

    instances = {
        str(file): hiro.read(file, criterion=criterion, uncertainty=uncertainty) for file in files
    }
    if plot:
        check_plot(plot, len(instances))
    found: dict[str, hiro.Info] = {}
    try:
        with show_progress() as progress:
            for name, instance in instances.items():
                show = label_with_file(progress, Path(name), len(found), len(instances))
                with locate_errors(name):
                    found[name] = hiro.info(instance, time_limit=time_limit, progress=show)
    except hiro.Interrupted as interruption:
        found[name] = interruption.best
        raise typer.Exit(130) from None
    finally:
        if found and as_json:
            print_json(
                [{"file": name, **_to_json(info_of_file)} for name, info_of_file in found.items()]
            )
        elif found:
            _print(found)
    if plot:
        hiro.plot_info(found, plot)
        if not as_json:
            print(f"\nWrote {plot}")


def _to_json(found: "hiro.Info") -> dict[str, Any]:
    from hiro_core.model.parameters import format_family, name_parameters
    from hiro_core.model.uncertainty import SCENARIOS
    from hiro_core.presentation.instances import describe_instance

    def list_indicators(traits: Any) -> dict[str, Any]:
        return attrs.asdict(traits, filter=attrs.filters.exclude("best_values"))

    instance = found.instance
    hardening = None
    if record := instance.hardening:
        hardening = {
            "settings": record.settings.stored(),
            "version": record.version,
            "stopped": record.stopped,
        }
    return {
        "problem": instance.problem.name,
        "parameters": name_parameters(instance.problem),
        "size": instance.problem.size,
        "scenarios": instance.scenarios,
        "criterion": instance.criterion,
        "uncertainty": format_family(instance.uncertainty) if instance.uncertainty else SCENARIOS,
        "origin": describe_instance(instance)["origin"],
        "source": dict(instance.source),
        "hardening": hardening,
        **list_indicators(found.traits),
        "start": found.start and list_indicators(found.start),
        "estimates": [name for name in found.estimates if name != "best_values"],
        "verdict": found.verdict,
        "notes": found.notes,
    }


def _print(found: dict[str, "hiro.Info"]) -> None:
    from hiro_core.measurement.info import ESTIMATE_MARK, tabulate_info
    from hiro_core.presentation.instances import describe_instance

    for name, info_of_file in found.items():
        print(name)
        print_table(
            [
                (f"  {topic}", text)
                for topic, text in describe_instance(info_of_file.instance).items()
            ]
        )
        print()
        print_table([(f"  {label}", *cells) for label, *cells in tabulate_info(info_of_file)])
        if info_of_file.verdict:
            print_wrapped("  verdict:", info_of_file.verdict)
        for note in info_of_file.notes:
            print_wrapped("  note:", note)
        print()
    print(ESTIMATE_MARK)
