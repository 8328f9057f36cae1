"""Cleans up after an outside program, even if HIRO itself is terminated or killed.

A small process waits on a pipe whose other end HIRO holds. The pipe closes when HIRO ends in any
way, and the process then kills what is left of the program and removes its scratch folder.
"""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from hiro_core.runtime.process import get_detaching_options
from hiro_core.runtime.program import sweep

# It imports nothing while it waits, so that it takes no time from a program that is being timed.
_SCRIPT = """
import signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
sys.stdin.read()
from hiro_core.runtime.janitor import clean_up
clean_up(sys.argv[1])
"""


@contextlib.contextmanager
def clean_up_after(scratch: Path) -> Iterator[None]:
    """End the processes of the run with this scratch folder, however the block ends."""
    janitor = subprocess.Popen(
        [sys.executable, "-P", "-c", _SCRIPT, scratch],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        **get_detaching_options(),  # a signal to HIRO's process group must not reach it
    )
    with janitor:
        try:
            yield
        finally:
            sweep(scratch)
            janitor.kill()


def clean_up(scratch: str) -> None:
    """Kill the processes of the run with this scratch folder, and remove the folder."""
    sweep(Path(scratch))
    shutil.rmtree(scratch, ignore_errors=True)
