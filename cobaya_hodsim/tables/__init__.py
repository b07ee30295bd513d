"""Tables of halo statistics: the format, corrections, interpolation and import."""
