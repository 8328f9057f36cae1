"""Ascent, the default method. docs/methods.md explains each part."""

from hiro_core.methods.ascent.climb import ascent, highest_value

__all__ = ["ascent", "highest_value"]
