"""Global halo occupation fits to projected galaxy clustering, as a Cobaya plugin.

The names in ``__all__`` are the public interface; everything else may change. They are imported on first
use, so that the model can be used without loading Cobaya.
"""

from importlib import import_module
from typing import Any

from ._version import __version__

_EXPORTS = {
    "HodsimError": "_errors",
    "Binning": "model.sample",
    "Sample": "model.sample",
    "Cosmology": "model.cosmology",
    "ThresholdHOD": "model.occupation",
    "IncompleteHOD": "model.occupation",
    "EmissionLineHOD": "model.occupation",
    "ClusteringModel": "model.clustering",
    "HaloTable": "tables.table",
    "load_table": "tables.storage",
    "save_table": "tables.storage",
    "read_simulation": "simulations.readers.halos",
    "MeasureOptions": "simulations.measure",
    "measure_table": "simulations.measure",
    "Realisation": "simulations.weighting",
    "combine_tables": "simulations.combine",
    "simulation_error": "tables.errors",
    "HaloClustering": "theories.halo_clustering",
    "DarkQuest": "theories.dark_quest",
    "TableGrid": "theories.table_grid",
    "Zehavi2011Luminosity": "likelihoods.zehavi2011",
    "Zehavi2011Colour": "likelihoods.zehavi2011",
    "Zehavi2011Threshold": "likelihoods.zehavi2011",
    "ProjectedClustering": "likelihoods.projected",
    "Emcee": "samplers.ensemble",
    "ridge_jumps": "samplers.mcmc_jumps",
    "read_halos": "simulations.readers.halos",
    "Fit": "analysis.fit",
    "FittingFunctions": "analysis.fitting_functions",
    "ExtrapolationWarning": "analysis.fitting_function",
    "FixedHOD": "mocks.fixed",
    "write_report": "report.write",
    "make_mock": "mocks.populate",
    "save_mock": "mocks.files",
    "clustering_figure": "figures.clustering",
    "colour_hod_figure": "figures.occupations",
    "error_figure": "figures.clustering",
    "hod_figure": "figures.occupations",
    "lensing_figure": "figures.clustering",
    "parameter_figure": "figures.trends",
    "save_figure": "figures.style",
    "threshold_figure": "figures.clustering",
    "triangle_figure": "figures.triangles",
}

__all__ = ["__version__", *_EXPORTS]


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
