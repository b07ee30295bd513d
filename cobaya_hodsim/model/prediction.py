"""What a model predicts at one point or a batch: the mass sums, read out sample by sample."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiled import lean
from .._errors import HodsimError, check_choice, require_parameters
from .._types import Array
from ._kernels import AROUND_C, AROUND_S, N_C, N_S, ONE_CS, ONE_SS, PROPERTIES, TOTALS, TWO_CC, TWO_CS, TWO_SS
from .sample import COLOURS, Sample
from .sums import LENSING_TERMS, TERMS

__all__ = ["PROPERTIES", "TOTALS", "Place", "Prediction", "Readout", "observe"]

#: What is read out for each sample besides w_p. ``cc``, ``cs`` and ``ss`` multiply the sums to give w_p;
#: for ΔΣ, ``cc`` and ``ss`` do.
FACTS = np.dtype([(name, float) for name in ("n_g", "f_sat", "p_rc", "valid", "cc", "cs", "ss")])

_SAMPLE = np.dtype(
    [(name, np.int64) for name in ("bin", "colour", "p_rs", "start", "end", "apart", "lensing")]
    + [("f_red", float)]
)
_ALL, _RED, _BLUE, _CROSS = range(len(COLOURS))
_EMPTY = 1e-100  # a density that counts as no galaxies


class Place(NamedTuple):
    """Where a sample's totals and sums are in the kernels' output. Sums that are ``apart`` are of its colour alone."""

    bin: int
    columns: np.ndarray
    apart: bool


@lean(fastmath={"contract", "nsz"})
def observe(
    samples: np.ndarray,
    columns: np.ndarray,
    p_rs: Array,
    w_p: Array,
    facts: np.ndarray,
    sums: Array,
    totals: Array,
) -> None:
    """Red fractions that do not depend on halo mass come out of the sums, so all colours share those of a bin."""
    for point in range(len(sums)):
        for k, sample in enumerate(samples):
            n_c, n_s, found = totals[point, sample.bin, N_C], totals[point, sample.bin, N_S], facts[point, k]
            valid, crossed = n_c + n_s > _EMPTY, sample.colour == _CROSS
            a = b = 1.0  # the shares of centrals and satellites on one side of the pair
            found.p_rc = 0.0
            if sample.colour != _ALL:
                b = p_rs[point, sample.p_rs]
                a = (sample.f_red * (n_c + n_s) - b * n_s) / n_c if n_c > _EMPTY else -1.0
                found.p_rc = a
                valid = valid and 0 <= a <= 1 and 0 <= b <= 1
                if sample.colour == _BLUE:
                    a, b = 1 - a, 1 - b
            a2, b2 = (1 - a, 1 - b) if crossed else (a, b)
            n_g, satellites = (n_c + n_s, n_s) if crossed else (a * n_c + b * n_s, b * n_s)
            norm = 1 / ((a * n_c + b * n_s) * (a2 * n_c + b2 * n_s)) if valid else 0.0
            cc, cs, ss = a * a2 * norm, (a * b2 + a2 * b) / 2 * norm, b * b2 * norm
            if sample.lensing:
                norm = 1 / n_g if valid else 0.0
                cc, ss = a * norm, b * norm
            if sample.apart:
                cc = cs = ss = norm
            found.n_g, found.f_sat = (n_g, satellites / n_g) if valid else (0.0, 0.0)
            found.valid, found.cc, found.cs, found.ss = 1.0 * valid, cc, cs, ss
            for p in range(np.uint64(sample.start), np.uint64(sample.end)):
                column = columns[p]
                if sample.lensing:
                    w_p[point, p] = cc * sums[point, AROUND_C, column] + ss * sums[point, AROUND_S, column]
                    continue
                w_p[point, p] = (
                    cc * sums[point, TWO_CC, column]
                    + cs * (sums[point, ONE_CS, column] + sums[point, TWO_CS, column])
                    + ss * (sums[point, ONE_SS, column] + sums[point, TWO_SS, column])
                )


class Readout:
    """Turns the predictions of one ``layout`` into the w_p or ΔΣ of some of its samples, all in one compiled call.

    A sample that is empty, or whose red fractions leave [0, 1], is not ``valid`` and has w_p = 0.
    """

    def __init__(self, layout: Mapping[Sample, Place], samples: Sequence[Sample]) -> None:
        self.layout = layout
        names = [sample.red_satellite_parameter for sample in samples]
        #: The names of the columns of ``p_rs``.
        self.parameters = list(dict.fromkeys(filter(None, names)))
        rows, end = [], 0
        for sample, name in zip(samples, names, strict=True):
            if sample not in layout:
                raise HodsimError(f"{sample.name} is not among the samples that the model was set up with.")
            p_rs, start = self.parameters.index(name) if name else -1, end
            end += len(layout[sample].columns)
            rows.append(
                (
                    layout[sample].bin,
                    COLOURS.index(sample.colour),
                    p_rs,
                    start,
                    end,
                    layout[sample].apart,
                    sample.is_lensing,
                    sample.red_fraction or 0,
                )
            )
        self._n_radii, self._n_samples = end, len(samples)
        #: The first arguments of `observe`.
        self.arguments = (
            np.array(rows, _SAMPLE),
            np.concatenate([layout[item].columns for item in samples]).astype(np.uint64),
        )

    def buffers(self, n_points: int) -> tuple[Array, np.ndarray]:
        """Room for the statistic (point, the radii of all samples) and `FACTS` (point, sample)."""
        return np.empty((n_points, self._n_radii)), np.empty((n_points, self._n_samples), FACTS)

    def __call__(self, prediction: "Prediction", params: Mapping[str, Any]) -> tuple[Array, np.ndarray]:
        """w_p and the facts, with the p_rs in ``params``."""
        w_p, facts = self.buffers(len(prediction.sums))
        p_rs = np.empty((len(w_p), len(self.parameters)))
        for column, name in enumerate(self.parameters):
            p_rs[:, column] = params[name]
        observe(*self.arguments, p_rs, w_p, facts, prediction.sums, prediction.totals)
        return w_p, facts


class Prediction:
    """The result of ``ClusteringModel.predict``. For a batch, every result has one more axis, in front.

    A coloured sample takes its red satellite fraction from the parameters, unless ``p_rs`` is given.
    """

    __slots__ = ("layout", "params", "single", "sums", "totals")
    params: Mapping[str, Any]

    def __init__(self, layout: Mapping[Sample, Place], sums: Array, totals: Array, single: bool) -> None:
        self.layout, self.sums, self.totals, self.single = layout, sums, totals, single

    @classmethod
    def of_points(cls, points: Sequence["Prediction"]) -> "Prediction":
        """Single points as one batch."""
        sums, totals = (
            np.concatenate([point.sums for point in points]),
            np.concatenate([point.totals for point in points]),
        )
        batch = cls(points[0].layout, sums, totals, False)
        batch.params = {name: np.array([point.params[name] for point in points]) for name in points[0].params}
        return batch

    def of_all_colours(self, name: str, sample: Sample) -> Any:
        """One of the `PROPERTIES` of the galaxies in a sample's threshold or bin."""
        return self._shaped(self.totals[:, self.layout[sample].bin, PROPERTIES.index(name)].copy())

    def _observe(self, sample: Sample, p_rs: ArrayLike | None) -> tuple[Array, np.ndarray]:
        readout = Readout(self.layout, [sample])
        params = known = getattr(self, "params", {})
        if p_rs is not None:
            params = dict.fromkeys(readout.parameters, p_rs)
            if self.layout[sample].apart and any(np.any(known.get(name, p_rs) != p_rs) for name in params):
                raise HodsimError(
                    f"With red slopes or profiles by colour, the sums of {sample.name} rest on its "
                    f"{sample.red_satellite_parameter}. Predict it again with the other value."
                )
        require_parameters(readout.parameters, params)
        w_p, facts = readout(self, params)
        return w_p, facts[:, 0]

    def _shaped(self, values: np.ndarray) -> Any:
        return values[0] if self.single else values

    def _fact(self, fact: str, sample: Sample, p_rs: ArrayLike | None) -> Any:
        return self._shaped(self._observe(sample, p_rs)[1][fact].copy())

    def valid(self, sample: Sample, p_rs: ArrayLike | None = None) -> Any:
        """False if the sample is empty or needs a red fraction outside [0, 1]; its w_p and n_g are then 0."""
        return self._fact("valid", sample, p_rs) > 0

    def signal(self, sample: Sample, p_rs: ArrayLike | None = None) -> Array:
        """The sample's own statistic: w_p or ΔΣ."""
        return self._shaped(self._observe(sample, p_rs)[0])

    def w_p(self, sample: Sample, p_rs: ArrayLike | None = None) -> Array:
        """The projected correlation function, in Mpc/h."""
        check_choice(f"For w_p, the statistic of {sample.name}", sample.statistic, ["w_p"])
        return self.signal(sample, p_rs)

    def delta_sigma(self, sample: Sample, p_rs: ArrayLike | None = None) -> Array:
        """The excess surface density of matter, in h M_sun/pc², comoving."""
        check_choice(f"For lensing, the statistic of {sample.name}", sample.statistic, ["delta_sigma"])
        return self.signal(sample, p_rs)

    def terms(self, sample: Sample, p_rs: ArrayLike | None = None) -> dict[str, Array]:
        """The terms that add up to w_p: ``1h_cs``, ``1h_ss``, ``2h_cc``, ``2h_cs`` and ``2h_ss``.

        Those of ΔΣ are ``centrals`` and ``satellites``.
        """
        facts, sums = self._observe(sample, p_rs)[1], self.sums[:, :, self.layout[sample].columns]
        weights = (
            dict(zip(LENSING_TERMS, ("cc", "ss"), strict=True))
            if sample.is_lensing
            else {term: term[-2:] for term in TERMS}
        )
        return {
            term: self._shaped(facts[weight][:, None] * sums[:, k])
            for k, (term, weight) in enumerate(weights.items())
        }

    def n_g(self, sample: Sample, p_rs: ArrayLike | None = None) -> Any:
        """The number density in (h/Mpc)³; of red and blue together for a cross-correlation."""
        return self._fact("n_g", sample, p_rs)

    def satellite_fraction(self, sample: Sample, p_rs: ArrayLike | None = None) -> Any:
        """The share of the sample's galaxies that are satellites."""
        return self._fact("f_sat", sample, p_rs)

    def central_red_fraction(self, sample: Sample, p_rs: ArrayLike | None = None) -> Any:
        """p_rc, the red fraction of centrals that gives a coloured sample's ``red_fraction``."""
        if sample.colour == "all":
            raise HodsimError(f"{sample.name} has no colour: ask for the p_rc of a red or blue sample.")
        return self._fact("p_rc", sample, p_rs)
