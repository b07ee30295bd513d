"""Figures of fits and of tables. Each function returns a Matplotlib figure."""
