"""Versions of installed distributions."""

import functools
from importlib import metadata


@functools.cache
def version(distribution: str = "hiro-core") -> str:
    """Return the version of a distribution, or "" if it is not installed."""
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ""
