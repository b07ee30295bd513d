"""Readers of halo catalogues and particle snapshots."""
