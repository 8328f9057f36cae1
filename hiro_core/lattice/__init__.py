"""Lattice enumeration: basis reduction, and a search that branches on the reduced basis."""
