"""Ascent and levelling. docs/methods.md explains each part.

portfolio.py chooses between them, climb.py has ascent's loop, and levelling.py that of levelling.
"""

from hiro_core.methods.ascent.climb import Climb, plain_ascent
from hiro_core.methods.ascent.portfolio import ascent, level
from hiro_core.methods.ascent.schedule import HIGHEST_VALUE

__all__ = ["HIGHEST_VALUE", "Climb", "ascent", "level", "plain_ascent"]
