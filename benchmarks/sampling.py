"""Time the shipped runs from the command line, start-up included, and compare what they give.

python benchmarks/sampling.py seeds   # mcmc on one core and the fast run on all, three seeds each
python benchmarks/sampling.py paper   # the paper's two emcee runs, with their autocorrelation times
python benchmarks/sampling.py full    # the paper's longest run, 1024 walkers x 100,000 steps
python benchmarks/sampling.py ranks   # samples a second from one and from two MPI ranks
python benchmarks/sampling.py runs --runs global_colour global_smooth [--earlier CHECKOUT]
    # each run on one core, and beside it that of another checkout, such as an earlier release
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from cobaya.yaml import yaml_dump, yaml_load_file
from getdist import chains, loadMCSamples

from cobaya_hodsim._files import shipped
from cobaya_hodsim.analysis.chains import read_chain

BIN = Path(sys.executable).parent
chains.print_load_details = False


class Bench:
    def __init__(self, folder, packages_path):
        self.folder, self.packages_path = Path(folder), packages_path

    def run(self, name, label=None, ranks=0, one_core=False, checkout=None, **options):
        """Run a shipped input with other sampler options; return its prefix and the seconds that it took."""
        label = label or name
        info = yaml_load_file(str((checkout / "yaml" if checkout else shipped("yaml")) / f"{name}.yaml"))
        next(iter(info["sampler"].values())).update(options)
        info |= {"output": f"chains/{label}", "packages_path": self.packages_path}
        (self.folder / f"{label}.yaml").write_text(yaml_dump(info))
        command = [
            *([BIN / "mpirun", "-n", str(ranks)] if ranks else []),
            BIN / "cobaya-run",
            f"{label}.yaml",
            "-f",
        ]
        environment = os.environ | ({"OMP_NUM_THREADS": "1"} if one_core else {})
        environment |= {"PYTHONPATH": str(checkout)} if checkout else {}
        start = time.perf_counter()
        with (self.folder / f"{label}.log").open("w") as log:
            job = subprocess.Popen(command, cwd=self.folder, env=environment, stdout=log)
            _, status, usage = os.wait4(job.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit((self.folder / f"{label}.log").read_text())
        prefix = self.folder / "chains" / label
        (figures,) = yaml_load_file(f"{prefix}.checkpoint")["sampler"].values()
        shown = {
            key: figures[key]
            for key in ("converged", "steps", "tau_max", "ess_min", "acceptance", "Rminus1_last")
            if key in figures
        }
        cpu, chain = usage.ru_utime + usage.ru_stime, read_chain(prefix)
        samples = chain.convergence["effective_samples"]
        print(
            f"{label}: {seconds:.0f} s ({cpu:.0f} s of CPU), {usage.ru_maxrss / 1e3:.0f} MB, {samples:.0f} independent "
            f"samples ({samples / seconds:.2f} a second), least sampled chi2 {chain['chi2'].min():.1f}, {shown}",
            flush=True,
        )
        return prefix, seconds, cpu

    def runs(self, names, seeds, earlier, ranks):
        for name in names:
            ours, theirs = [], []
            for seed in seeds:
                ours.append(self.run(name, f"{name}_{seed}", ranks, one_core=True, seed=seed))
                if earlier and (earlier / "yaml" / f"{name}.yaml").exists():
                    theirs.append(
                        self.run(
                            name, f"earlier_{name}_{seed}", ranks, one_core=True, checkout=earlier, seed=seed
                        )
                    )
            if theirs:
                print(
                    f"{name}: {sum(run[2] for run in ours) / sum(run[2] for run in theirs):.2f} of the earlier CPU time"
                )
                compare({prefix.name: batch_means(prefix, 0.2) for prefix, *_ in ours + theirs})

    def seeds(self):
        means = {}
        for seed in 1, 2, 3:
            means[f"fast {seed}"] = batch_means(
                self.run("global_colour_fast", f"fast{seed}", seed=seed)[0], 0
            )
            prefix = self.run("global_colour", f"mcmc{seed}", one_core=True, seed=seed)[0]
            means[f"mcmc {seed}"] = batch_means(prefix, 0.2)
        compare(means)

    def paper(self):
        self.run("global_luminosity_emcee", seed=1)
        self.run("global_colour_emcee", seed=1)

    def full(self):
        self.run("global_luminosity_emcee", "full", seed=1, steps=100_000, thin=1000)

    def ranks(self):
        options = {"one_core": True, "seed": 1, "steps": 6000}
        one, two = (self.run("global_luminosity_emcee", f"ranks{n}", n, **options)[1] for n in (1, 2))
        print(f"two ranks give {2 * one / two:.2f} times the samples a second of one")


def compare(means):
    pairs = itertools.combinations(means.values(), 2)
    pulls = np.array([(a[0] - b[0]) / np.hypot(a[1], b[1]) for a, b in pairs])
    rms = np.sqrt(np.mean(pulls**2, axis=1))
    print(
        f"Between any two, means differ by {rms.min():.1f} to {rms.max():.1f} Monte Carlo errors rms, "
        f"{abs(pulls).max():.1f} at most"
    )


def batch_means(prefix, burn_in, n_batches=10):
    """The mean of each sampled parameter, and its error from the scatter between consecutive parts of the chain."""
    chain = loadMCSamples(str(prefix), settings={"ignore_rows": burn_in}, no_cache=True)
    values = np.repeat(
        chain.samples[:, : chain.paramNames.numNonDerived()], chain.weights.astype(int), axis=0
    )
    parts = np.array([part.mean(axis=0) for part in np.array_split(values, n_batches)])
    return parts.mean(axis=0), parts.std(axis=0, ddof=1) / np.sqrt(n_batches)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["seeds", "paper", "full", "ranks", "runs"])
    parser.add_argument("--runs", nargs="+", default=["global_colour", "global_smooth", "global_extended"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--ranks", type=int, default=0, help="MPI ranks, each on one core")
    parser.add_argument("--earlier", type=lambda path: Path(path).resolve(), metavar="CHECKOUT")
    parser.add_argument("-p", "--packages-path", type=os.path.abspath)
    parser.add_argument("-o", "--output", help="a folder in which to keep the chains")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        Path(args.output or scratch).mkdir(parents=True, exist_ok=True)
        more = (args.runs, args.seeds, args.earlier, args.ranks) if args.part == "runs" else ()
        getattr(Bench(args.output or scratch, args.packages_path), args.part)(*more)
