"""Generating, hardening and importing instances, alone or in series."""
