"""Estimates of tree sizes and of numbers of solutions."""
