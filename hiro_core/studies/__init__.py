"""Studies: a grid of instances, generated, measured and reported. These names are public."""

from hiro_core.studies.report import write_report
from hiro_core.studies.runner import Summary, list_work, run_study

__all__ = ["Summary", "list_work", "run_study", "write_report"]
