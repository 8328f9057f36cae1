"""The compile command."""

import time
from typing import Annotated

import typer

import hiro_core as hiro
from hiro_core.cli.display import print_json, print_wrapped, show_progress
from hiro_core.cli.options import Json


def compile_all(
    jobs: Annotated[
        int | None,
        typer.Option(metavar="J", help="How many at once. By default one for each core."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compile all search code now, such as for a cluster or a container.

    The code suits this kind of processor. NUMBA_CACHE_DIR names the folder that keeps it.

    \b
      hiro compile
    """
    from hiro_core.runtime.kernels import find_cache_folder

    began = time.monotonic()
    if (folder := find_cache_folder()) is None:
        raise hiro.HiroError("no folder can keep the code; name one in NUMBA_CACHE_DIR")
    with show_progress() as progress:
        problems = hiro.precompile(jobs=jobs, progress=progress)
    seconds = time.monotonic() - began
    if as_json:
        print_json({"problems": problems, "folder": folder, "seconds": seconds})
    else:
        print_wrapped(f"Compiled {len(problems)} problems in {seconds:.0f} s, into", str(folder))
