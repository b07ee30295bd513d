"""From a chain to results: estimates, best fits and fitting functions."""
