"""The cost of the 12-sample likelihood on one core, as ratios: to TabCorr, to a matrix product, to an empty model.

    OMP_NUM_THREADS=1 python benchmarks/likelihood_speed.py --tabcorr bolplanck_wp.hdf5

``--tabcorr`` takes a TabCorr w_p table, and needs the tabcorr package.
"""

import argparse
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from cobaya import Likelihood, Theory, get_model, run

from cobaya_hodsim import Binning, ClusteringModel, Sample, load_table
from cobaya_hodsim._files import shipped
from cobaya_hodsim.analysis.runs import build_model, cobaya_messages, read_run
from cobaya_hodsim.model.projection import ProjectedStatistics
from cobaya_hodsim.observations.measurement import DataSet, Measurement
from cobaya_hodsim.observations.scoring import Scorer
from cobaya_hodsim.samplers.batch import BatchPosterior

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from model_helpers import UsersZheng

BATCH = 512


def timings(jobs, repeats):
    """Microseconds (repeat, job) for each of the things that a job says it did. The jobs take turns."""
    times = np.empty((repeats, len(jobs)))
    for row in times:
        for column, job in enumerate(jobs):
            start = time.thread_time()
            done = job()
            row[column] = (time.thread_time() - start) / done * 1e6
    return times


def fastest(**jobs):
    return dict(zip(jobs, timings(jobs.values(), 40).min(axis=0), strict=True))


def ratio(job, other):
    """The median of many pairs, which holds to 2% on a machine whose speed drifts."""
    return np.median(np.divide(*timings([job, other], 300).T))


def empty_model(model, params):
    """The same parameters and components, doing nothing."""

    class IdleTheory(Theory):
        def get_can_provide(self):
            return ["clustering"]

        def calculate(self, state, want_derived=True, **_):
            state["derived"] = dict.fromkeys(self.output_params, 0.0)

    class IdleLikelihood(Likelihood):
        def get_requirements(self):
            return {"clustering": {}}

        def logp(self, _derived, **_):
            _derived.update(dict.fromkeys(self.output_params, 0.0))
            return 0.0

    def idle(kind, original):
        return {
            "external": kind,
            "input_params": original.input_params,
            "output_params": original.output_params,
        }

    theory = {"theory": idle(IdleTheory, *model.theory.values())}
    likes = {f"like{i}": idle(IdleLikelihood, like) for i, like in enumerate(model.likelihood.values())}
    with cobaya_messages():
        return get_model({"theory": theory, "likelihood": likes, "params": params})


def tabcorr_job(path):
    from halotools.empirical_models import PrebuiltHodModelFactory
    from tabcorr import TabCorr

    table, hod = TabCorr.read(path), PrebuiltHodModelFactory("zheng07", threshold=-20)
    return lambda: len([table.predict(hod, check_consistency=False) for _ in range(12)]) / 12


def synthetic_job(n_mass=49, n_radii=12, n_thresholds=4, rank=0):
    """The likelihood of three colours a threshold, on a table of random numbers of this size."""
    rng, edges = np.random.default_rng(0), np.linspace(10.6, 15.5, n_mass + 1)
    shapes = [(n_mass,), *[(n_mass, n_radii)] * 2, *[(n_mass, n_mass, n_radii)] * 3]
    statistics = ProjectedStatistics(edges, (edges[1:] + edges[:-1]) / 2, *map(rng.random, shapes))
    radii, thresholds = np.geomspace(0.2, 30, n_radii), np.linspace(-22, -19, n_thresholds).tolist()
    samples = [
        Sample(faint, Binning.points(radii, 60), bright=bright, colour=colour, red_fraction=0.5)
        for bright, faint in zip([None, *thresholds], thresholds, strict=False)
        for colour in ("all", "red", "blue")
    ]
    model = ClusteringModel(lambda _: statistics, thresholds, samples).predictor(())
    data = DataSet(
        [
            Measurement(sample=s, r_p=radii, w_p=radii, covariance=np.eye(n_radii) + 1, origin="")
            for s in samples
        ]
    )
    hods = (
        np.linspace([14, 0.5, 12.5, 15, 1.1], [11.5, 0.5, 11, 12.8, 1.1], n_thresholds)
        .reshape(1, -1)
        .repeat(32, 0)
    )
    if rank:
        model = next(model.reduced(hods + 0.05 * rng.normal(size=hods.shape), rank - 1))[1]
    scorer, p_rs = Scorer(data, model.layout), np.full((32, n_thresholds), 0.5)
    return partial(score, scorer, model, hods, p_rs)


def posterior_samples(info, packages_path):
    sampler = {
        "walkers": 192,
        "moves": {"de": 0.1, "jump": 0.9},
        "steps": 1300,
        "burn_in": 800,
        "thin": 50,
        "seed": 0,
    }
    with cobaya_messages():
        found = run(
            info | {"sampler": {"cobaya_hodsim.Emcee": sampler}}, output=False, packages_path=packages_path
        )[1]
    return np.ascontiguousarray(found.samples()[found.model.prior.params].to_numpy())


def tuned_on(points, info, packages_path):
    model = build_model(info, packages_path)
    posterior = BatchPosterior(model, model.prior.params)
    posterior.tune(points[:BATCH])
    return posterior


def lensing_jobs(points):
    """Four bins' w_p at 12 radii, without and with their ΔΣ at as many."""
    radii, edges, jobs = np.geomspace(0.2, 30, 12), [None, -22, -21, -20, -19], {}
    w_p = [Sample(faint, Binning.points(radii, 60), bright=bright) for bright, faint in pairwise(edges)]
    lensing = [replace(sample, statistic="delta_sigma") for sample in w_p]
    for name, samples in {"w_p": w_p, "both": w_p + lensing}.items():
        hods = np.ascontiguousarray(points[:, :20])
        model = ClusteringModel(load_table("dark_quest_overlap"), edges[1:], samples).predictor(())
        model = next(model.reduced(hods, 15))[1]
        data = DataSet(
            [
                Measurement(sample=s, r_p=radii, w_p=radii, covariance=np.eye(12) + 1, origin="")
                for s in samples
            ]
        )
        jobs[name] = partial(score, Scorer(data, model.layout), model, hods[:256], np.zeros((256, 0)))
    return jobs


def score(scorer, model, hods, p_rs):
    return len(scorer.batch(model(hods), p_rs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tabcorr")
    parser.add_argument("-p", "--packages-path")
    args = parser.parse_args()
    info, extended = (read_run(shipped("yaml") / f"global_{name}.yaml") for name in ("colour", "extended"))
    points, beyond = (posterior_samples(each, args.packages_path) for each in (info, extended))
    tuned, freer = tuned_on(points, info, args.packages_path), tuned_on(beyond, extended, args.packages_path)
    model, exact = tuned.model, BatchPosterior(tuned.model, tuned.names)
    error = 2 * np.abs(tuned(points)[0] - exact(points)[0]).max()
    print(f"rank {tuned.tuning[0]}: chi2 within {error:.4f} at {len(points)} posterior samples")

    info["theory"]["cobaya_hodsim.HaloClustering"]["occupation"] = UsersZheng
    users = tuned_on(points, info, args.packages_path)
    error = 2 * np.abs(users(points)[0] - exact(points)[0])
    print(
        f"a user's class: chi2 within {np.median(error):.3f} of the closed form's at half, {error.max():.2f} at all"
    )

    empty, some = empty_model(model, model.info()["params"]), points[-BATCH:]
    # The size of the dense 2-halo sums, 0.46 Mflop a point: 4 samples x 49 masses x (2 x 49 masses x 12 radii).
    left, right, out = (
        np.ones((4 * BATCH, 49)),
        np.ones((49, 2 * 49 * 12)),
        np.empty((4 * BATCH, 2 * 49 * 12)),
    )
    jobs = {
        "batch, low rank": lambda: len(tuned(some)[0]),
        "batch, exact": lambda: len(exact(some)[0]),
        "batch, a user's class": lambda: len(users(some)[0]),
        "batch, extended": lambda: len(freer(beyond[-BATCH:])[0]),
        "matrix product": lambda: len(np.matmul(left, right, out)) / 4,
    }
    times = fastest(**jobs, **({"TabCorr, 12 samples": tabcorr_job(args.tabcorr)} if args.tabcorr else {}))
    for name, cost in times.items():
        print(f"{name:22}{cost:9.1f} us a point {cost / times['batch, low rank']:8.1f} x the batch")
    lensing = lensing_jobs(some)
    print(f"adding lensing to w_p: {ratio(lensing['both'], lensing['w_p']) - 1:+.0%}")
    single = ratio(
        lambda: len([model.logposterior(point) for point in some[:100]]),
        lambda: len([empty.logposterior(point) for point in some[:100]]),
    )
    print(f"Model.logposterior: {single:.2f} x that of the empty model")

    sizes = {"mass bins": {"n_mass": 490}, "radii": {"n_radii": 120}, "thresholds": {"n_thresholds": 40}}
    for rank in 0, tuned.tuning[0]:
        larger = {name: synthetic_job(rank=rank, **size) for name, size in sizes.items()}
        times = fastest(usual=synthetic_job(rank=rank), **larger)
        costs = ", ".join(f"{name} x {times[name] / times['usual']:.1f}" for name in sizes)
        print(f"cost at ten times the size, {f'rank {rank}' if rank else 'exact'}: {costs}")


if __name__ == "__main__":
    main()
