"""Exact algorithms, and the validation of their answers."""
