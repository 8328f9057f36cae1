"""The hook specs, what plugins register through them, and the one facade that calls them."""
