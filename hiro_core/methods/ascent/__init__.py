"""Ascent, the default method. docs/methods.md explains each part."""

from hiro_core.methods.ascent.climb import HIGHEST_VALUE, Climb, ascent

__all__ = ["HIGHEST_VALUE", "Climb", "ascent"]
