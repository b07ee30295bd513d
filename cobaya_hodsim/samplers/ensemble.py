"""emcee as a Cobaya sampler."""

import os
import re
import socket
import time
from pathlib import Path
from typing import Any

import emcee
import numpy as np
import pandas as pd
from cobaya import mpi
from cobaya.collection import SampleCollection
from cobaya.output import Output
from cobaya.sampler import Sampler
from cobaya.yaml import yaml_dump

from .._component import logged
from .._errors import HodsimError, count, positive
from .._files import write_text
from .._types import Array
from .batch import BatchPosterior, chi2_error
from .diagnostics import RELIABLE_LENGTH, Diagnosis, Trace, diagnose
from .moves import make_moves
from .others import OtherComponents, why_not_batched
from .posterior import PlainPosterior
from .start import read_late_samples, starting_points
from .storage import CHECKPOINT_SUFFIX, ChainFiles
from .walkers import Walkers


def allowed_threads() -> int:
    """This rank's share of the cores, or what ``OMP_NUM_THREADS`` or ``NUMBA_NUM_THREADS`` allow."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))
    place = socket.gethostname(), cores
    sharing = sum(host == place[0] and bool(cores & theirs) for host, theirs in mpi.allgather(place))
    limits = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")]
    return max(min([len(cores) // sharing, *(int(limit) for limit in limits if limit.isdigit())]), 1)


class Emcee(Sampler):
    r"""The ensemble sampler emcee \cite{ForemanMackey:2013}, with one independent ensemble on each MPI rank."""

    walkers: int | None
    steps: int
    burn_in: int | None
    thin: int
    moves: Any
    effective_samples: float | None
    start_from: str | None
    output_every: Any
    batch: bool
    threads: int | None

    _at_resume_prefer_new = [
        *Sampler._at_resume_prefer_new,
        *("steps", "effective_samples", "output_every", "threads", "start_from"),
    ]

    @classmethod
    def get_version(cls) -> str:
        return emcee.__version__

    @classmethod
    def output_files_regexps(cls, output: Output, info: Any = None, minimal: bool = False) -> list[Any]:
        checkpoints = re.compile(rf"{output.prefix_regexp_str}\d+\.{re.escape(CHECKPOINT_SUFFIX)}$")
        summary = [] if minimal else [re.compile(rf"{output.prefix_regexp_str}checkpoint$")]
        return [(pattern, None) for pattern in (output.collection_regexp(name=None), checkpoints, *summary)]

    def set_checkpoint_info(self, checkpoint_info: Any) -> None:
        """Nothing is read from ``PREFIX.checkpoint``, which is a summary; each rank has a checkpoint of its own."""

    @logged
    def initialize(self) -> None:
        self._read_options()
        self._posterior = self._choose_posterior()
        self._files: ChainFiles | None = None
        self._kept: list[Array] = []  # the chain, when there is no output
        saved = None
        if self.output:
            chain = Path(self.output.prepare_collection(name=str(mpi.rank() + 1))[0])
            self._files = ChainFiles(chain, self._posterior.columns)
            saved = self._files.load() if self.output.is_resuming() else None
        self._trace = Trace(self._n_walkers, len(self._posterior.names))
        self._diagnosis: Diagnosis | None = None
        self._worst_error = 0.0
        if saved is None:
            self._start()
        else:
            self._resume(saved)

    def _read_options(self) -> None:
        dimensions = self.model.prior.d()
        if not dimensions:
            raise HodsimError("No parameter is sampled: give at least one a prior.")
        least = max(2 * dimensions, 4)
        self._n_walkers = (
            max(32, 4 * dimensions) if self.walkers is None else count("walkers", self.walkers, least)
        )
        self._steps, self._thin = count("steps", self.steps), count("thin", self.thin)
        self._burn_in = self._steps // 5 if self.burn_in is None else count("burn_in", self.burn_in, 0)
        if self._steps < self._burn_in + self._thin:
            raise HodsimError(
                f"steps = {self._steps} includes burn_in = {self._burn_in}, so with thin = {self._thin} nothing "
                "would be stored. Raise steps, or lower the other two."
            )
        make_moves(self.moves)
        wanted = self.effective_samples
        self._wanted = np.inf if wanted is None else positive("effective_samples", wanted)
        every = self.output_every
        if isinstance(every, str) and re.fullmatch(r"\d+(\.\d*)?s", every):  # as mcmc spells it
            every = float(every[:-1])
        self._every = positive("output_every (in seconds)", every)

    def _choose_posterior(self) -> BatchPosterior | PlainPosterior:
        threads = allowed_threads() if self.threads is None else count("threads", self.threads)
        plain = PlainPosterior(self.model)
        if reason := why_not_batched(self.model) if self.batch else "batch is false":
            self.mpi_info("Using Cobaya's own evaluation, one point at a time: %s.", reason)
            return plain
        self.mpi_info(
            "Using the batch path on %d thread(s), checked against Model.logposterior as it goes.", threads
        )
        for other in OtherComponents(self.model).components:
            self.mpi_info(
                "Beside it, the %s %s takes one point at a time.", other.get_kind(), other.get_name()
            )
        return BatchPosterior(self.model, plain.names, threads=threads)

    def _layout(self) -> str:
        """What must not change between a checkpoint and its resume."""
        return (
            f"{mpi.size()} rank(s) of {self._n_walkers} walkers, thin {self._thin}, "
            f"columns {' '.join(self._posterior.columns)}"
        )

    def _start(self) -> None:
        earlier = None
        if self.start_from:
            earlier = read_late_samples(str(self.start_from), self._posterior.names)
            if earlier is None:
                self.mpi_warning("There is no chain %s to start from: starting from ref.", self.start_from)
            else:
                lacking = [name for name in self._posterior.names if name not in earlier]
                self.mpi_info(
                    "Starting from %s%s.", self.start_from, f", and {lacking} from ref" * bool(lacking)
                )
        points = starting_points(
            self.model, lambda x: self._posterior(x)[0], self._n_walkers, self._rng, earlier
        )
        self._walkers = Walkers(self._posterior, points, self.moves, self._burn_in, self._rng.integers(2**32))
        self._walkers.start()
        if isinstance(self._posterior, BatchPosterior):
            self._posterior.check(self._posterior.rows(points))

    def _resume(self, saved: dict[str, np.ndarray]) -> None:
        old, new = re.sub(r" batch \w+,", "", str(saved["layout"]), count=1), self._layout()
        if old != new:
            if old.partition(", columns")[2] == new.partition(", columns")[2]:
                old, new = old.partition(", columns")[0], new.partition(", columns")[0]
            raise HodsimError(f"The chain was run with {old}, and cannot be resumed with {new}.")
        self._burn_in, self._worst_error = int(saved["burn_in"]), float(saved["worst_error"])
        self._walkers = Walkers(self._posterior, saved["coords"], self.moves, self._burn_in, 0)
        if not self._walkers.restore(saved):
            self.log.warning(
                "The posterior has changed since the checkpoint, so the walkers were evaluated afresh. The rows "
                "before step %d are samples of the old one.",
                self._walkers.step,
            )
        self._trace.restore(saved)
        assert self._files
        self._files.rewind()
        self.log.info("Resuming at step %d.", self._walkers.step)

    def _save(self) -> None:
        if self._files:
            own = {"layout": self._layout(), "burn_in": self._burn_in, "worst_error": self._worst_error}
            self._files.save(self._walkers.save() | self._trace.state() | own)

    def _store(self) -> None:
        state = self._walkers.state
        rows = state.blobs
        if isinstance(self._posterior, BatchPosterior):
            rows = self._posterior.rows(state.coords)
            self._posterior.check(rows[self._walkers.step // self._thin % len(rows), None])
            error = chi2_error(state.log_prob, rows)
            self._worst_error = max(self._worst_error, error)
            if error > self._posterior.tolerance / 2 and (rank := self._posterior.tuning[0]):
                self._walkers.retune(above=rank)
        if self._files:
            self._files.append(rows)
        else:
            self._kept.append(rows.copy())

    def _checks(self) -> list[int]:
        """The steps at which the ranks compare notes. They must not depend on the clock, or a resume would differ."""
        checks, since = [], max(self._thin, 100)
        while self._burn_in + since < self._steps:
            checks.append(self._burn_in + since)
            since += max(since // 6, 100)
        return [*checks, self._steps]

    def _advance(self, step: int) -> None:
        for accepted in self._walkers.run(step):
            since = self._walkers.step - self._burn_in
            if since > 0:
                self._trace.add(self._walkers.state.coords, accepted)
                if since % self._thin == 0:
                    self._store()
            if time.monotonic() > self._next_output:
                self._save()
                self._show_progress()

    def _show_progress(self) -> None:
        now, step = time.monotonic(), self._walkers.step
        rate = (step - self._began[1]) / (now - self._began[0])
        self._next_output = now + self._every
        state = "burning in" if step <= self._burn_in else self._diagnosis or "sampling"
        left = f"{'at most ' * (self._wanted < np.inf)}{(self._steps - step) / rate:.0f} s left"
        self.mpi_info("Step %d of %d, %s: %s.", step, self._steps, left, state)

    def _check(self) -> bool:
        """Pool the ranks' diagnostics, and say whether there are enough effective samples."""
        found = self._diagnosis = diagnose(
            mpi.allgather(self._trace.summary()), self._posterior.names, self._thin
        )
        if self.output and mpi.is_main_process():
            summary = {"converged": found.converged, "steps": self._walkers.step, **found.figures()}
            write_text(self.checkpoint_filename(), yaml_dump({"sampler": {self.get_name(): summary}}))
        return found.converged and found.effective_samples.min() >= self._wanted

    @logged
    def run(self) -> None:
        self._began = time.monotonic(), self._walkers.step
        self._next_output = time.monotonic() + min(self._every, 5)
        self._save()
        self.mpi_info(
            "Sampling with %d walkers: %d steps of burn-in, then every %d stored.",
            *(self._n_walkers, self._burn_in, self._thin),
        )
        # Ranks save on their own clocks. Those behind catch up alone, past checks that all had already passed.
        furthest = max(mpi.allgather(self._walkers.step))
        for step in [step for step in self._checks() if step >= furthest] or [furthest]:
            self._advance(step)
            if self._check():
                self.mpi_info("Reached %g effective samples of every parameter.", self._wanted)
                break
        self._save()
        self._conclude()

    def _conclude(self) -> None:
        found = self._diagnosis
        assert found
        self.mpi_info("Finished at step %d: %s.\n%s", self._walkers.step, found, found.table())
        if isinstance(self._posterior, BatchPosterior):
            self._posterior.check(self._posterior.rows(self._walkers.state.coords))
            self._posterior.close()
            self.mpi_info(
                "The sampled chi2 was within %.1g of the exact one, which is stored.", self._worst_error
            )
        if len(stuck := self._trace.stuck_walkers()):
            self.log.warning(
                "%d of %d walkers are stuck: they accept under a tenth of what the others do. "
                "Lengthen burn_in, narrow the parameters' ref, or use other moves.",
                *(len(stuck), self._n_walkers),
            )
        if not found.long_enough:
            self.mpi_warning(
                "The chain is too short for its autocorrelation time: %d steps after burn-in, against %d tau = %.0f "
                "or more. Raise steps and use --resume.",
                *(found.steps, RELIABLE_LENGTH, RELIABLE_LENGTH * found.times.max()),
            )
        elif not found.converged:
            self.mpi_warning("The ranks disagree: R-1 = %.2g. Raise steps and use --resume.", found.r_minus_1)
        if found.effective_samples.min() < self._wanted < np.inf:
            self.mpi_warning("The steps ran out before there were %g effective samples.", self._wanted)

    @property
    def collection(self) -> SampleCollection:
        """This rank's chain, read when it is asked for."""
        on_disk = self.output if self._files else None
        collection = SampleCollection(
            self.model, on_disk, name=str(mpi.rank() + 1), load=bool(on_disk), sample_type="mcmc"
        )
        if self._kept:
            collection._data = pd.DataFrame(np.concatenate(self._kept), columns=self._posterior.columns)
        return collection

    def samples(self, combined: bool = False, skip_samples: float = 0, to_getdist: bool = False) -> Any:  # type: ignore[override]
        """The chain, as from Cobaya's ``mcmc``. Burn-in has already been left out."""
        collection = self.collection.skip_samples(skip_samples, inplace=False)
        if not (combined or to_getdist):
            return collection
        first, *others = mpi.allgather(collection) if mpi.more_than_one_process() else [collection]
        if to_getdist:
            return first.to_getdist(combine_with=others)
        for other in others:
            first._append(other)
        return first

    def products(self, **kwargs: Any) -> dict[str, Any]:
        """``sample``, which takes the arguments of `samples`, and the figures of ``PREFIX.checkpoint``."""
        return {"sample": self.samples(**kwargs), **(self._diagnosis.figures() if self._diagnosis else {})}
