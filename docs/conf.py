"""Builds the README and the manual into one site. `make docs` runs it from the repository's root.

The pages stay plain Markdown. The site's navigation is the README's table of pages.
"""

import re
import shutil
from importlib import metadata
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

from hiro_core import Floats, Solutions

project = html_title = "HIRO"
release = metadata.version("hiro-core")
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.png"]
exclude_patterns = ["build"]  # Wine's folder in it links to the whole disk

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_attr_annotations = False
python_use_unqualified_type_names = True
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"
add_module_names = False

html_theme = "furo"
html_show_copyright = html_copy_source = False

_ALIASES = {
    stringify_annotation(alias, "smart"): name
    for name, alias in (("ArrayLike", ArrayLike), ("Solutions", Solutions), ("NDArray", Floats))
} | {"= NOTHING": "= ..."}  # how attrs shows a default that is computed


def _shorten_signature(*arguments: Any) -> tuple[str | None, ...]:
    """Shorten the array types in a signature and its result, which are the last two arguments."""
    texts = arguments[-2:]
    for spelt_out, name in _ALIASES.items():
        texts = tuple(text and text.replace(spelt_out, name) for text in texts)
    return texts


def _add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        table = source[0].partition("## Manual")[2]
        pages = dict.fromkeys(re.findall(r"\]\((docs/[\w-]+)\.md\)", table))
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *pages, "```\n"])


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("autodoc-process-signature", _shorten_signature)
    app.connect("build-finished", _add_index)
