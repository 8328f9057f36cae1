"""Reads an MPS or LP file with highspy, as a structure with its binaries first."""

import re
import tempfile
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from hiro_core import Attachment, Floats, InputError, Row, Structure, Variable


@attrs.frozen(eq=False)
class Parsed:
    structure: Structure
    names: list[str]
    objective: Floats
    """As a minimisation, over the binaries and then the other variables."""
    maximises: bool
    constant: float


def _load(file: Attachment) -> Any:
    import highspy

    suffix = Path(file.name).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError("a model file must end in .lp or .mps")
    last_word = "End" if suffix == ".lp" else "ENDATA"
    if not re.search(rf"(^|\s){last_word}\s*($|\\)", file.text, re.IGNORECASE | re.MULTILINE):
        raise InputError(f"it lacks its closing {last_word}, so it is cut short or is no model")
    highs = highspy.Highs()
    complaints: list[str] = []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: complaints.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + suffix)
        path.write_text(file.text.rstrip() + "\n", "utf-8")
        status = highs.readModel(str(path))
    # HiGHS only warns when it drops part of a file, and then the feasible set would be another.
    faults = [" ".join(c.split()[1:]) for c in complaints if re.match("ERROR|WARNING.*ignored", c)]
    if status == highspy.HighsStatus.kError or any("not defined" in fault for fault in faults):
        reason = faults[0].replace(str(path), file.name) if faults else "its syntax is wrong"
        raise InputError(f"HiGHS cannot read it: {reason}")
    if highs.getModel().hessian_.dim_:
        raise InputError("its objective is quadratic, and HIRO takes only linear models")
    return highs.getLp()


def parse(file: Attachment) -> Parsed:
    import highspy
    from scipy import sparse

    lp, kinds = _load(file), highspy.HighsVarType
    lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
    types = list(lp.integrality_) or [kinds.kContinuous] * lp.num_col_
    if any(kind in (kinds.kSemiContinuous, kinds.kSemiInteger) for kind in types):
        raise InputError("it has semi-continuous variables, which rows cannot express")
    integer = np.array([kind == kinds.kInteger for kind in types], bool)
    binary = integer & (lower > -1) & (upper < 2)
    if not binary.any():
        raise InputError("it has no binary variables, and only those can carry scenario costs")
    order, size = np.argsort(~binary, kind="stable"), int(binary.sum())
    lower, upper, integer = lower[order], upper[order], integer[order]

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
    maximises = lp.sense_ == highspy.ObjSense.kMaximize
    objective = np.array(lp.col_cost_)[order] * (-1 if maximises else 1) + 0.0
    return Parsed(
        structure, np.array(lp.col_names_)[order].tolist(), objective, maximises, lp.offset_
    )
