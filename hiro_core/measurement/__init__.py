"""Solving, measuring, verifying and describing instances, and the benchmark set."""
