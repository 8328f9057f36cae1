"""For plugin authors: a package to start from, and a conformance kit. These names are public."""

from hiro_core.authoring.conformance import Report, check_plugin, parametrize_checks
from hiro_core.authoring.scaffold import new_plugin

__all__ = ["Report", "check_plugin", "new_plugin", "parametrize_checks"]
