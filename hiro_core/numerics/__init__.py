"""Cost ranges, tolerances, and the rescaling of costs that are too wide in range."""
