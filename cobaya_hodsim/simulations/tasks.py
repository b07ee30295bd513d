"""Long work as a list of tasks, shared among threads and MPI ranks, with progress and checkpoints.

Every rank takes in every result, in the order of the list. So the outcome does not depend on the number of
ranks or threads, and one rank's state is a whole checkpoint.
"""

import os
import sys
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from .._errors import HodsimError
from .._files import atomic_path

_Result = TypeVar("_Result")
State = dict[str, np.ndarray]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def launched_communicator() -> Any:
    """MPI's world if this process is one of several that a launcher started, or else None."""
    sizes = [os.environ.get(name, "") for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE")]
    size = max((int(value) for value in sizes if value.isdigit()), default=1)
    if size == 1 and "PMIX_RANK" not in os.environ:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise HodsimError(
            f"This was started by an MPI launcher, but MPI cannot be loaded ({error}). Install it with "
            '`pip install ".[mpi]"`, or run without the launcher.'
        ) from None
    if MPI.COMM_WORLD.size < size:
        raise HodsimError(
            f"The launcher started {size} processes, but they do not see each other. Use the mpirun of the "
            "MPI library that mpi4py loads."
        )
    return MPI.COMM_WORLD


@dataclass(frozen=True)
class Runner:
    """How tasks are run. With an mpi4py ``communicator``, every rank must make the same calls.

    ``threads`` is for each rank, and by default its share of the cores. With a ``checkpoint`` folder, the
    state is saved there every ``checkpoint_interval`` seconds, and a run with the same ``key`` goes on from it.
    """

    threads: int | None = None
    communicator: Any = None
    progress: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_interval: float = 60.0
    key: str = ""
    _saved_at: list[float] = field(default_factory=lambda: [time.monotonic()], repr=False)

    def __post_init__(self) -> None:
        if self.threads is not None and self.threads < 1:
            raise HodsimError(f"--threads is {self.threads}, but must be 1 or more.")
        if not self.checkpoint_interval >= 0:
            raise HodsimError(f"--checkpoint-interval is {self.checkpoint_interval}, but must be 0 or more.")

    @property
    def rank(self) -> int:
        return 0 if self.communicator is None else self.communicator.rank

    def with_key(self, key: str) -> "Runner":
        """The same, for the work that ``key`` identifies."""
        return replace(self, key=key)

    def everywhere(self, function: Callable[[], _Result]) -> list[_Result]:
        """Call ``function`` on each rank and give each all the results. A failure on one is raised on all."""
        if self.communicator is None:
            return [function()]
        outcome: Any
        try:
            outcome = function()
        except Exception as error:
            outcome = error
        from mpi4py.util.pkl5 import Intracomm  # messages of over 2 GB

        results = Intracomm(self.communicator).allgather(outcome)
        results[self.rank] = outcome  # keeps a traceback
        for result in results:
            if isinstance(result, Exception):
                raise result
        return results

    def once(self, function: Callable[[], _Result]) -> _Result:
        """Call ``function`` on the first rank and give each its result."""
        results: list[Any] = self.everywhere(function if self.rank == 0 else lambda: None)  # type: ignore[arg-type]
        return results[0]

    def say(self, message: str) -> None:
        """Tell the user, once, if progress is shown."""
        if self.progress and self.rank == 0:
            tqdm.write(message, file=sys.stderr)

    def _thread_counts(self) -> list[int]:
        hosts = self.everywhere(lambda: os.uname().nodename if hasattr(os, "uname") else "")
        share = min(_cores(), (os.cpu_count() or 1) // hosts.count(hosts[self.rank]))
        return self.everywhere(lambda: self.threads or max(share, 1))

    def run(
        self,
        step: str,
        n_tasks: int,
        work: Callable[[int], _Result],
        absorb: Callable[[_Result], None],
        state: State,
        batch: int = 1,
        most: int = 4096,
    ) -> None:
        """``absorb(work(task))`` for each task, where ``absorb`` changes only ``state``, in place.

        ``work`` runs in threads, so it should release the GIL. A thread does about ``batch`` tasks between
        exchanges of results, but all together no more than ``most``, since each rank holds all their results.
        """
        done = self._restore(step, state, n_tasks)
        threads = self._thread_counts()
        ranks, stride = len(threads), min(len(threads) * max(threads) * batch, most)
        hide = not (self.progress and self.rank == 0)
        pool = ThreadPoolExecutor(threads[self.rank])

        def do(tasks: range) -> list[_Result]:
            return list(pool.map(work, tasks[self.rank :: ranks]))

        try:
            with tqdm(
                total=n_tasks, initial=done, desc=step, unit="task", smoothing=0.05, disable=hide
            ) as bar:
                while done < n_tasks:
                    tasks = range(done, min(done + stride, n_tasks))
                    results = self.everywhere(partial(do, tasks))
                    for index in range(len(tasks)):
                        absorb(results[index % ranks][index // ranks])
                    del results
                    done = tasks.stop
                    self.once(partial(self._save, step, state, done, done == n_tasks))
                    bar.update(len(tasks))
        finally:
            pool.shutdown(cancel_futures=True)

    def _file(self, step: str) -> Path:
        return Path(self.checkpoint or "") / f"{step}.npz"

    def _save(self, step: str, state: State, done: int, last: bool) -> None:
        # A finished step is saved however quick it was: later checkpoints are no use without it.
        if self.checkpoint and (last or time.monotonic() - self._saved_at[0] >= self.checkpoint_interval):
            with atomic_path(self._file(step)) as temporary:
                np.savez(temporary, key=self.key, done=done, **state)  # type: ignore[arg-type]
            self._saved_at[0] = time.monotonic()

    def _restore(self, step: str, state: State, n_tasks: int) -> int:
        def load() -> State | None:
            if not (self.checkpoint and self._file(step).is_file()):
                return None
            try:
                with np.load(self._file(step), allow_pickle=False) as saved:
                    if saved["key"] == self.key:
                        return {name: saved[name] for name in (*state, "done")}
                problem = "is of other inputs or options"
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                problem = "is damaged"
            self.say(f"The checkpoint {self._file(step)} {problem}, so that step starts again.")
            return None

        if (saved := self.once(load)) is None:
            return 0
        for name, values in state.items():
            values[...] = saved.pop(name)
        self.say(f"Resuming from {self._file(step)}: {saved['done']} of {n_tasks} tasks are done.")
        return int(saved["done"])

    def remove_checkpoint(self, steps: tuple[str, ...]) -> None:
        """Delete the files of these steps, and the folder if that empties it."""
        if self.checkpoint and self.rank == 0:
            folder = Path(self.checkpoint)
            for step in steps:
                for path in (self._file(step), *folder.glob(f".{step}.*.part.npz")):
                    path.unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
