"""Solving, measuring hardness, and verifying files."""
