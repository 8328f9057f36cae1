"""Ascent, the default method. climb.py has its loop, and docs/methods.md explains each part."""

from hiro_core.methods.ascent.climb import Climb
from hiro_core.methods.ascent.climb import plain_ascent as ascent
from hiro_core.methods.ascent.schedule import HIGHEST_VALUE

__all__ = ["HIGHEST_VALUE", "Climb", "ascent"]
