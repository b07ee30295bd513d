"""The tables, summary and page of a fit."""
