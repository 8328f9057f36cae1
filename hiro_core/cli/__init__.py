"""The command line. It parses and prints, and the Python API does the rest."""

from hiro_core.cli.app import main

__all__ = ["main"]
