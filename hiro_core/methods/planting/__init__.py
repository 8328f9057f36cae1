"""Planting: costs under which a known solution is optimal, with a certificate that proves it."""
