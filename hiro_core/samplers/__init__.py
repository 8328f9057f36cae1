"""Random starts."""
