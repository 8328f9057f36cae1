"""Exact search for problems whose solutions are the paths of an acyclic graph."""
