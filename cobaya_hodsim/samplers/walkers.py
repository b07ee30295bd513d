"""An emcee ensemble that tunes its moves and mass sums during burn-in, and whose whole state can be saved."""

from collections.abc import Iterator, Mapping
from typing import Any

import emcee
import numpy as np

from .._errors import HodsimError
from .._types import Array
from .batch import BatchPosterior
from .jumps import Jumps
from .moves import Jump, make_moves
from .posterior import PlainPosterior
from .ridges import sigma_ridges
from .structure import structure

_TRAINING_POINTS = 8000
_SNAPSHOT_EVERY = 8  # steps
# With jumps, the first part of burn-in samples a tempered posterior. Its wider spread finds long, rare tails
# quickly, and some of its points stay in the training set so that the jumps can lead back out of them.
_HOT_SHARE, _TEMPERATURE, _HOT_POINTS = 0.5, 1.6, 2000


def _tuning_steps(burn_in: int) -> set[int]:
    """The end of burn-in, and steps before it that are each about seven tenths of the next."""
    steps = {burn_in}
    while (burn_in := burn_in * 7 // 10) >= 100:
        steps.add(burn_in)
    return steps


class Walkers:
    """``state`` holds the walkers after ``step`` steps. Nothing adapts to them after ``burn_in``."""

    def __init__(
        self, posterior: BatchPosterior | PlainPosterior, coords: Array, moves: Any, burn_in: int, seed: int
    ) -> None:
        self.posterior, self.burn_in, self.step = posterior, burn_in, 0
        self._moves, weights = zip(*make_moves(moves), strict=True)
        self._cumulative = np.cumsum(weights)[:-1] / sum(weights)
        self._jump = next((move for move in self._moves if isinstance(move, Jump)), None)
        self._structure = structure(posterior.model, posterior.names)
        self._snapshots: Array = np.zeros((0, coords.shape[1]))
        self._hot: Array = self._snapshots
        self._training: Array = self._snapshots
        self._ridges: Array = self._snapshots
        self._cool_at = int(_HOT_SHARE * burn_in) if self._jump else 0
        self._tune_at = _tuning_steps(burn_in)
        self._random = np.random.RandomState(seed)
        self.state = emcee.State(coords)

    def start(self) -> None:
        """Evaluate the walkers where they stand."""
        self.state.log_prob, self.state.blobs = self.posterior(self.state.coords)
        self.retune()

    def retune(self, above: int = 0, keep: bool = False) -> None:
        """Fit the batch path's low-rank sums to the walkers, where they are and where they were in burn-in."""
        if isinstance(self.posterior, BatchPosterior):
            self.posterior.tune(np.concatenate([self._training, self.state.coords]), above, keep)
            self.state.log_prob = self.posterior(self.state.coords)[0]

    def _learn(self, points: Array, ridges: Array) -> None:
        self._training, self._ridges = points, ridges
        if self._jump and len(points) >= 10 * points.shape[1]:
            self._jump.jumps = Jumps(points, self._structure, ridges)

    def jumps_with(self, more: Array) -> Jumps:
        """Jumps learnt from ``more`` points as well as the walkers' own."""
        return Jumps(np.concatenate([self._training, more]), self._structure, self._ridges)

    @property
    def jumps(self) -> Jumps | None:
        return self._jump.jumps if self._jump else None

    def run(self, steps: int) -> Iterator[np.ndarray]:
        """Go on to step ``steps``, yielding after each which walkers moved."""
        # EnsembleSampler.sample has this loop too, but unpacks results one by one and hides the acceptances.
        model = emcee.model.Model(None, self.posterior, map, self._random)
        while self.step < steps:
            move = self._moves[np.searchsorted(self._cumulative, self._random.rand(), side="right")]
            move.temperature = _TEMPERATURE if self.step < self._cool_at else 1.0
            accepted = move.propose(model, self.state)[1]
            self.step += 1
            if self.step <= self.burn_in:
                self._adapt()
            yield accepted

    def _adapt(self) -> None:
        if self.step % _SNAPSHOT_EVERY == 0:
            self._snapshots = np.concatenate([self._snapshots, self.state.coords])[-_TRAINING_POINTS:]
        recent = self._snapshots[-max(self.step // (4 * _SNAPSHOT_EVERY) * len(self.state.coords), 1) :]
        if self.step == self._cool_at:
            self._hot = recent[:: max(len(recent) // _HOT_POINTS, 1)]
        if self.step in self._tune_at:
            if len(points := np.concatenate([self._hot, recent])):
                self._learn(
                    points, sigma_ridges(self.posterior.model, self.posterior.names, self._structure, points)
                )
            self.retune(keep=self.step < self.burn_in)

    def save(self) -> dict[str, Any]:
        """Arrays from which `restore` goes on exactly as this ensemble would."""
        _, keys, *position = self._random.get_state()
        saved = {"step": self.step, "coords": self.state.coords, "log_prob": self.state.log_prob}
        saved |= {"random_keys": keys, "random_position": position}
        saved |= {
            "snapshots": self._snapshots,
            "hot": self._hot,
            "training": self._training,
            "ridges": self._ridges,
        }
        if isinstance(self.posterior, BatchPosterior):
            saved["rank"], saved["rank_hods"] = self.posterior.tuning
        return saved

    def restore(self, saved: Mapping[str, np.ndarray]) -> bool:
        """Go on from what `save` gave, and say whether the posterior at the walkers is still the same."""
        position, has_gauss, gauss = saved["random_position"]
        self._random.set_state(("MT19937", saved["random_keys"], int(position), int(has_gauss), gauss))
        self.state = emcee.State(saved["coords"], saved["log_prob"])
        self.step, self._snapshots, self._hot = int(saved["step"]), saved["snapshots"], saved["hot"]
        self._learn(saved["training"], saved["ridges"])
        if isinstance(self.posterior, BatchPosterior) and "rank" in saved:
            self.posterior.use(int(saved["rank"]), saved["rank_hods"])
        log_prob, self.state.blobs = self.posterior(self.state.coords)
        if np.allclose(log_prob, self.state.log_prob, rtol=0, atol=1e-6):
            return True
        alive = np.flatnonzero(np.isfinite(log_prob))
        if not len(alive):
            raise HodsimError(
                "The posterior is now zero at every saved walker. Undo the change, or start afresh with --force."
            )
        dead = ~np.isfinite(log_prob)
        same = np.allclose(log_prob, self.state.log_prob, rtol=0, atol=self.posterior.tolerance)
        self.state.coords[dead] = self.state.coords[self._random.choice(alive, dead.sum())]
        self.start()
        return same
