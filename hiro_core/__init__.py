"""HIRO makes hard instances of robust combinatorial problems. These names are its public API."""

from hiro_core.api.data import convert, expand, import_costs
from hiro_core.api.hardening import generate, harden
from hiro_core.api.overview import method_support
from hiro_core.api.polyhedral import maximise_over
from hiro_core.formats.cells import TextTable
from hiro_core.formats.files import read, write
from hiro_core.formats.text import attach, parse_number, read_text
from hiro_core.hooks.extensions import Draw, Format, Method, Sampler, Solver
from hiro_core.hooks.registry import Registry
from hiro_core.hooks.specs import hookimpl
from hiro_core.measurement.hardness import Measurement, measure
from hiro_core.measurement.solving import solve
from hiro_core.measurement.verification import Verdict, verify
from hiro_core.methods.polyhedral import Polyhedron
from hiro_core.model.arrays import Floats, Indices, Solutions
from hiro_core.model.errors import HiroError, HiroWarning, InputError, Interrupted
from hiro_core.model.instance import Bounds, Instance
from hiro_core.model.job import Iterate, Job, Progress
from hiro_core.model.limits import check_size
from hiro_core.model.problem import Attachment, Problem, option
from hiro_core.model.settings import Settings
from hiro_core.model.structure import Relaxation, Row, Structure, Variable
from hiro_core.model.task import Clock, MinMax, Result, Search, SolveOptions
from hiro_core.search.diagram import Diagram
from hiro_core.solvers.mip import solve_mip
