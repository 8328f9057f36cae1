"""Our JSON format. docs/formats.md describes it."""

import json
import warnings
import zlib
from pathlib import Path
from typing import Any

import attrs

from hiro_core.formats.text import number_text, read_text
from hiro_core.hooks.families import build_family, parse_family
from hiro_core.hooks.registry import Registry
from hiro_core.model.arrays import Floats
from hiro_core.model.errors import HiroWarning, InputError, check_number, look_up
from hiro_core.model.instance import Bounds, Hardening, Instance
from hiro_core.model.limits import check_size
from hiro_core.model.parameters import build_problem, list_parameters, store_parameters
from hiro_core.model.problem import Attachment, Problem
from hiro_core.model.settings import Settings
from hiro_core.model.uncertainty import Uncertainty, name_kind

FORMAT = "hiro-instance"
VERSION = 2
"""It adds what was understood of a problem's files. An instance without that is written as 1."""
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number"}


def dumps(instance: Instance) -> str:
    """JSON with a line for each field and each scenario."""
    problem = _stored(instance.problem)
    fields: dict[str, Any] = {
        "format": FORMAT,
        "format_version": VERSION if "understood" in problem else 1,
        "problem": problem,
        "criterion": {"name": instance.criterion},
        "uncertainty": _stored_family(instance.uncertainty),
        "max_cost": instance.max_cost,
        "source": dict(instance.source),
    }
    tables = {"costs": instance.costs}
    if record := instance.hardening:
        fields["hardening"] = {
            "settings": record.settings.stored(),
            "version": record.version,
            "stopped": record.stopped,
            "bounds": attrs.asdict(record.bounds),
        }
        tables["start_costs"] = record.start
    lines = [f' "{key}": {json.dumps(value, default=_plain)}' for key, value in fields.items()]
    lines += [f' "{key}": [\n{_rows(table)}\n ]' for key, table in tables.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _stored(problem: Problem) -> dict[str, Any]:
    parameters = store_parameters(problem)
    understood = {
        name: {"text_crc32": _checksum(parameters[name]["text"]), "content": content}
        for name, content in problem.understood_files().items()
    }
    stored = {"name": problem.name, "parameters": parameters}
    return stored | {"understood": understood} if understood else stored


def _stored_family(family: Uncertainty | None) -> dict[str, Any]:
    parameters = store_parameters(family) if family else {}
    return {"name": name_kind(family), **({"parameters": parameters} if parameters else {})}


def _family(described: dict[str, Any], registry: Registry) -> Uncertainty | None:
    family, _ = parse_family(field(described, "name", str), registry)
    values = field(described, "parameters", dict) if "parameters" in described else {}
    return build_family(family, values) if family else None


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="surrogatepass"))


def _problem(described: dict[str, Any], version: int, registry: Registry) -> Problem:
    """Its attachments know which version they come from, and what was understood of them."""
    problem_type = registry.problem(field(described, "name", str))
    parameters = dict(field(described, "parameters", dict))
    understood = field(described, "understood", dict) if "understood" in described else {}
    for name in (p.name for p in list_parameters(problem_type) if p.kind is Attachment):
        if not isinstance(file := parameters.get(name), dict):
            continue
        text = field(file, "text", str)
        content = None
        if name in understood:
            content = field(understood[name], "content", dict)
            if field(understood[name], "text_crc32", int) != _checksum(text):
                message = f"the stored text of the {name} was edited, to no effect; import it anew"
                warnings.warn(message, HiroWarning, stacklevel=2)
        parameters[name] = Attachment(
            field(file, "name", str), text, understood=content, format_version=version
        )
    return build_problem(problem_type, parameters)


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else str(value)


def _rows(table: Floats) -> str:
    return ",\n".join(f"  [{','.join(map(number_text, row.tolist()))}]" for row in table)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        ended = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is cut short" if ended and text.strip() else f"not JSON: {error.msg}"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except (RecursionError, ValueError):
        raise InputError("not usable JSON: it is nested too deeply or has a huge number") from None


def field(record: Any, key: str, kind: type) -> Any:
    if not isinstance(record, dict) or key not in record:
        raise InputError(f"the field {key!r} is missing")
    if type(record[key]) is not kind:
        raise InputError(f"the field {key!r} must be {_KINDS[kind]}")
    return record[key]


def check_version(record: Any, name: str, newest: int) -> None:
    if not isinstance(record, dict) or record.get("format") != name:
        raise InputError(f'not a file of this kind: it lacks "format": "{name}"')
    version = field(record, "format_version", int)
    if not 1 <= version <= newest:
        raise InputError(
            f"format version {version} is unknown to this HIRO, which reads up to {newest}; "
            "a newer file needs a newer HIRO"
        )


def loads(text: str, registry: Registry) -> Instance:
    record = parse_json(text)
    check_version(record, FORMAT, VERSION)
    problem = _problem(field(record, "problem", dict), record["format_version"], registry)
    check_size(problem.size, 1)
    family = _family(field(record, "uncertainty", dict), registry)
    return Instance(
        problem,
        _table(record, "costs", problem.size),
        criterion=field(field(record, "criterion", dict), "name", str),
        uncertainty=family,
        max_cost=record.get("max_cost"),
        source=field(record, "source", dict) if "source" in record else {},
        hardening=_hardening(record, problem.size) if record.get("hardening") else None,
    )


def _table(record: dict[str, Any], key: str, width: int) -> list[list[float]]:
    rows = field(record, key, list)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            found = f"has {len(row)} costs" if isinstance(row, list) else "is not a list"
            raise InputError(f"{key}, scenario {number}: {found}, and the problem needs {width}")
        if not set(map(type, row)) <= {int, float}:
            column = next(k for k, cost in enumerate(row) if type(cost) not in (int, float))
            raise InputError(
                f"{key}, scenario {number}, cost {column + 1}: {row[column]!r:.40} is not a number"
            )
    return rows


def _hardening(record: dict[str, Any], width: int) -> Hardening:
    run = field(record, "hardening", dict)
    for key, known in (("settings", Settings), ("bounds", Bounds)):
        for name in field(run, key, dict):
            look_up(f"field of {key}", name, attrs.fields_dict(known))
    for name, value in run["bounds"].items():
        if value is not None:
            check_number(f"the bound {name!r}", value, -1e300)
    return Hardening(
        start=_table(record, "start_costs", width),
        settings=Settings(**run["settings"]),
        version=field(run, "version", str),
        stopped=field(run, "stopped", str),
        bounds=Bounds(**run["bounds"]),
    )


def read(path: Path, registry: Registry) -> Instance:
    return loads(read_text(path), registry)


def write(instance: Instance, path: Path, registry: Registry) -> None:
    path.write_text(dumps(instance), "utf-8", newline="\n")
