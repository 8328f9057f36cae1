"""Reads an MPS or LP file with highspy, as a structure with its binaries first."""

import contextlib
import itertools
import os
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from hiro_core import Attachment, HiroError, HiroWarning, InputError, Row, Structure, Variable
from hiro_model.dialects import Source, prepare_source
from hiro_model.objective import restate_over_binaries
from hiro_model.parsed import Parsed

_MAX_NAMED = 4


def parse(file: Attachment, order: str | None = None) -> Parsed:
    """Read a model. With the order "listed", an LP file's binaries go as it declares them."""
    source = prepare_source(file)
    lp, complaints = _load(source)
    # HiGHS only warns when it drops part of a file, and then the feasible set would be another.
    for complaint in complaints:
        if twice := re.search(r'^Variables .* same name "(.*)"', complaint):
            raise InputError(
                f"the column {twice[1]} appears in two places; keep its lines together"
            )
        if re.search("ignor|same name", complaint):
            raise InputError(f"HiGHS would not read all of it: {complaint}")
    _clip_bounds_of_binaries(lp, source)
    read = _convert(lp, source, as_listed=order == "listed")
    region = read.structure.region
    if np.any(crossed := np.array(lp.col_lower_) > lp.col_upper_):
        name = source.restore_names(lp.col_names_[crossed.argmax()])
        raise InputError(f"the model is infeasible: the bounds of {name} cross")
    sign = -1 if read.maximises else 1
    costs, constant, replaced = restate_over_binaries(
        sign * read.objective, region, read.structure.size
    )
    remarks = [*source.remarks, *(f"HiGHS remarks: {c}" for c in complaints[:_MAX_NAMED])]
    if replaced:
        remarks.append(
            f"the objective is taken from the rows that define {_list_names(read, replaced)}"
        )
    objective = sign * costs + 0.0
    constant = read.constant + sign * float(constant)
    read = attrs.evolve(read, objective=objective, constant=constant, remarks=tuple(remarks))
    if order is None:
        read = attrs.evolve(read, order_in_doubt=_compare_orders(read, source))
    return _drop_isolated_variables(read)


def _clip_bounds_of_binaries(lp: Any, source: Source) -> None:
    """Keep a binary within 0 and 1, as other solvers do. HiGHS lets its stated bounds win."""
    is_binary = np.array(
        [source.restore_names(name) in source.binaries for name in lp.col_names_], bool
    )
    lp.col_lower_ = np.where(is_binary, np.maximum(lp.col_lower_, 0), lp.col_lower_)
    lp.col_upper_ = np.where(is_binary, np.minimum(lp.col_upper_, 1), lp.col_upper_)


def _compare_orders(read: Parsed, source: Source) -> str | None:
    """Say where the binaries first appear in another order than they are listed, if they do."""
    appearing = read.names[: read.structure.size]
    binaries = set(appearing)
    listed = [name for name in dict.fromkeys(source.listed) if name in binaries]
    for place, (first, other) in enumerate(zip(appearing, listed, strict=False), 1):
        if first != other:
            return (
                f"binary {place} is {first} by first appearance, but {other} as the file lists them"
            )
    return None


def parse_as_released(file: Attachment) -> Parsed:
    """Read a model by the rules of release 0.1.0, whose instance files hold only the text."""
    source = Source(file.text, Path(file.name).suffix.lower())
    if source.suffix not in (".lp", ".mps"):
        raise InputError("in a file of format version 1, a model's name must end in .lp or .mps")
    lp, complaints = _load(source)
    for complaint in complaints:
        if re.search("not defined: ignored|Variables .* same name", complaint):
            raise InputError(f"HiGHS cannot read it: {complaint}")
    return _convert(lp, source)


def turn_into_profits(read: Parsed, name: str) -> Parsed:
    """Read an objective of only negative costs as profits, as CPLEX writes them to MPS."""
    if read.maximises or read.objective.max() > 0 or not read.objective.any():
        return read
    message = (
        f"{name}: it minimises only negative costs, so it is read as maximising their negatives, "
        "and its optimum changes its sign"
    )
    warnings.warn(message, HiroWarning, stacklevel=2)
    return attrs.evolve(
        read, objective=0.0 - read.objective, constant=-read.constant, maximises=True
    )


def _list_names(read: Parsed, variables: list[int]) -> str:
    more = " and more" if len(variables) > _MAX_NAMED else ""
    return ", ".join(read.names[k] for k in variables[:_MAX_NAMED]) + more


def _load(source: Source) -> tuple[Any, list[str]]:
    """Have HiGHS read the text, and return its model and its warnings."""
    import highspy

    last_word = "End" if source.suffix == ".lp" else "ENDATA"
    if not re.search(rf"(^|\s){last_word}\s*($|\\)", source.text, re.IGNORECASE | re.MULTILINE):
        raise InputError(f"it lacks its closing {last_word}, so it is cut short or is no model")
    highs = highspy.Highs()
    log: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model" + source.suffix)
            path.write_text(source.text.rstrip() + "\n", "utf-8", "replace")
            with contextlib.ExitStack() as stack:
                if os.name == "nt" and not folder.isascii():  # where HiGHS can take only ASCII
                    stack.enter_context(contextlib.chdir(folder))
                    path = Path(path.name)
                status = highs.readModel(str(path))
    except OSError as error:
        raise HiroError(
            f"cannot copy the model to the temporary folder: {error.strerror}; "
            "make room there, or name another in TMPDIR"
        ) from None

    def find_messages(kind: str) -> list[str]:
        entries = (entry for entry in log if entry.startswith(kind))
        return [source.restore_names(_shorten_message(e).replace(str(path), "it")) for e in entries]

    if status == highspy.HighsStatus.kError:
        raise InputError(
            f"HiGHS cannot read it: {next(iter(find_messages('ERROR')), 'its syntax is wrong')}"
        )
    if highs.getModel().hessian_.dim_:
        raise InputError("its objective is quadratic, and HIRO takes only linear models")
    return highs.getLp(), find_messages("WARNING")


def _shorten_message(entry: str) -> str:
    """Shorten a message of HiGHS to its line, its cause and any advice."""
    cause = entry.partition("\n")[0].partition(":")[2].strip()
    line = re.search(r"--> .*:(\d+):\d+", entry)
    advice = re.search("= help: (.*)", entry)
    return f"{f'line {line[1]}: ' if line else ''}{cause}{f'; {advice[1]}' if advice else ''}"


def _convert(lp: Any, source: Source, as_listed: bool = False) -> Parsed:
    import highspy
    from scipy import sparse

    kinds = highspy.HighsVarType
    lower = np.array(lp.col_lower_)
    upper = np.array(lp.col_upper_)
    types = list(lp.integrality_) or [kinds.kContinuous] * lp.num_col_
    if any(kind in (kinds.kSemiContinuous, kinds.kSemiInteger) for kind in types):
        raise InputError("it has semi-continuous variables, which rows cannot express")
    integer = np.array([kind == kinds.kInteger for kind in types], bool)
    binary = integer & (lower > -1) & (upper < 2)
    if not binary.any():
        raise InputError("it has no binary variables, and only those can carry scenario costs")
    names = [source.restore_names(name) for name in lp.col_names_]
    places = {name: k for k, name in enumerate(dict.fromkeys(source.listed))} if as_listed else {}
    order = np.lexsort((binary * np.array([places.get(name, 0) for name in names]), ~binary))
    size = int(binary.sum())
    lower = lower[order]
    upper = upper[order]
    integer = integer[order]

    parts = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = sparse.csc_array(parts, shape=(lp.num_row_, lp.num_col_))[:, order].tocsr()
    rows = [
        Row(matrix.indices[first:end], matrix.data[first:end], lower=low, upper=high)
        for first, end, low, high in zip(
            matrix.indptr[:-1], matrix.indptr[1:], lp.row_lower_, lp.row_upper_, strict=True
        )
    ]
    rows += [Row([k], lower=1) for k in np.flatnonzero(lower[:size] > 0).tolist()]
    others = map(Variable, lower[size:].tolist(), upper[size:].tolist(), integer[size:].tolist())
    structure = Structure(size, rows, auxiliary=others, unused=np.flatnonzero(upper[:size] < 1))
    maximises = source.maximises or lp.sense_ == highspy.ObjSense.kMaximize
    names = [names[k] for k in order]
    return Parsed(structure, names, np.array(lp.col_cost_)[order], maximises, lp.offset_)


def _drop_isolated_variables(read: Parsed) -> Parsed:
    """Drop the other variables that have no cost and are in no constraint, such as a constant's."""
    structure = read.structure
    kept = (np.diff(structure.region.matrix.tocsc().indptr) > 0) | (read.objective != 0)
    kept[: structure.size] = True
    if kept.all():
        return read
    places = np.cumsum(kept) - 1
    rows = [
        Row(places[r.columns], r.coefficients, lower=r.lower, upper=r.upper) for r in structure.rows
    ]
    auxiliary = itertools.compress(structure.auxiliary, kept[structure.size :])
    remark = f"left out, as no row has it: {_list_names(read, np.flatnonzero(~kept).tolist())}"
    return attrs.evolve(
        read,
        structure=attrs.evolve(structure, rows=rows, auxiliary=auxiliary),
        names=list(itertools.compress(read.names, kept)),
        objective=read.objective[kept],
        remarks=(*read.remarks, remark),
    )
