"""Fits to noiseless data, for the benchmarks that ask whether the truth comes back."""

from dataclasses import replace

import numpy as np
from cobaya.sampler import get_sampler

from cobaya_hodsim.analysis.estimates import Estimate
from cobaya_hodsim.analysis.rebuild import quiet
from cobaya_hodsim.analysis.runs import clustering_likelihoods, cobaya_messages


def fit_to(model, exact, options):
    """Each parameter's estimate, once the data of ``model`` are the predictions ``exact`` that `evaluate` gave."""
    with quiet(), cobaya_messages():
        for like in clustering_likelihoods(model):
            like._measurements = [
                replace(fit.measurement, w_p=fit.w_p, n_g=fit.measurement.n_g and fit.n_g)
                for fit in (exact[item.name] for item in like._measurements)
            ]
            like.initialize_with_provider(model.provider)
        sampler = get_sampler({"cobaya_hodsim.Emcee": options}, model)
        sampler.run()
    chain = sampler.samples().data
    return {name: Estimate.from_samples(chain[name].to_numpy(), np.ones(len(chain))) for name in chain}


def show(found, truth):
    parts = (
        f"{name} {found[name].median:.3f} +- {found[name].error:.3f} (true {truth[name]:.3f})"
        for name in truth
    )
    print("; ".join(parts), flush=True)
