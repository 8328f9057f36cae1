"""The heuristic search for a problem that gives only its constraints."""
