"""Solver access. Each solver package is touched by one module, which holds its workarounds."""
