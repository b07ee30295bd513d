"""Galaxy catalogues from haloes and a fit."""
