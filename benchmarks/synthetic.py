"""Fits to made-up data, for the benchmarks that ask whether the truth comes back."""

from dataclasses import replace

import numpy as np
from cobaya.sampler import get_sampler

from cobaya_hodsim.analysis.estimates import Estimate
from cobaya_hodsim.analysis.rebuild import quiet
from cobaya_hodsim.analysis.runs import clustering_likelihoods, cobaya_messages


def fit_to(model, exact, options):
    """Estimates of the parameters, once the data are the ``w_p`` and ``n_g`` of the samples in ``exact``."""
    with quiet(), cobaya_messages():
        for like in clustering_likelihoods(model):
            like._measurements = [
                replace(item, w_p=exact[item.name].w_p, n_g=item.n_g and exact[item.name].n_g)
                for item in like._measurements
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
