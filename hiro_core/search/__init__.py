"""Searches that work for any problem, and the oracle that puts plugins' own in their place."""
