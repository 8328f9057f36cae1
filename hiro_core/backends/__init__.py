"""One adapter for each MIP solver package, with that package's workarounds."""
