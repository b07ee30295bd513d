"""The moments of ``zheng07`` and ``incomplete`` in mass bins, compiled: a short cut for `MassBins.moments`.

F is integrated in closed form, and the power law by Gauss's rule above M0.
"""

import math

import numpy as np

from .._compiled import inlined, lean
from .._types import Array
from ._vector_math import ERFC_LIMIT, erfcx, exp, log
from .forms import CENTRALS, HOSTS, SATELLITES
from .mass_bins import MEAN, SLOPE, MassBins
from .occupation import HOD_PARAMETERS

#: A threshold's place in the moments, and the columns of its parameters; −1 for a complete sample.
COLUMNS = np.dtype([(name, np.int64) for name in ("threshold", *HOD_PARAMETERS, "completeness")])

_LN10 = math.log(10)
_GAUSS_NODE = 0.5 / math.sqrt(3)
_INVERSE_ROOT_PI = 1 / math.sqrt(math.pi)
_CHUNK = 16  # HODs at a time: long loops vectorise best, and these still fit in the fastest cache


def arguments(bins: MassBins) -> tuple[Array, ...]:
    """The kernels' ``edges``, ``masses`` and ``work``.

    The masses are where the satellites' power law is evaluated: two Gauss nodes in each bin, or its centre.
    """
    offsets = np.array([-_GAUSS_NODE, _GAUSS_NODE] if bins.average else [0.0])
    masses = (10 ** (bins.edges[:-1] + (0.5 + offsets[:, None]) * np.diff(bins.edges))).ravel()
    return bins.edges, masses, np.empty((6, _CHUNK * 2 * len(bins)))


@inlined()
def _completeness(point: Array, at: np.record) -> float:
    """The share of the galaxies that are there: none if the numbers are not an HOD."""
    total = point[at.logMmin] + point[at.sigma_logM] + point[at.logM0] + point[at.logM1p] + point[at.alpha]
    if not (point[at.sigma_logM] > 0 and abs(total) < np.inf):
        return 0.0
    return 1.0 if at.completeness < 0 else point[at.completeness]


@lean(fastmath={"contract"})
def at_centres(
    columns: np.ndarray, edges: Array, masses: Array, work: Array, values: Array, moments: Array
) -> None:
    """The paper's sum: the value at the centre stands for the whole bin."""
    for n in range(len(values)):
        for at in columns:
            point, out = values[n], moments[n, at.threshold]
            m0, share = 10 ** point[at.logM0], _completeness(point, at)
            for i in range(len(masses)):
                z = ((edges[i] + edges[i + 1]) / 2 - point[at.logMmin]) / point[at.sigma_logM]
                size = min(abs(z), ERFC_LIMIT)
                tail = exp(-size * size) * erfcx(size) / 2 * (size < ERFC_LIMIT)
                hosts = (1 - tail if z > 0 else tail) if share else 0.0
                power = exp(point[at.alpha] * (log(max(masses[i] - m0, 1e-300)) - _LN10 * point[at.logM1p]))
                out[HOSTS, MEAN, i], out[CENTRALS, MEAN, i] = hosts, share * hosts
                out[SATELLITES, MEAN, i] = share * hosts * power if masses[i] > m0 and share else 0.0
                out[HOSTS, SLOPE, i] = out[CENTRALS, SLOPE, i] = out[SATELLITES, SLOPE, i] = 0.0


@lean(fastmath={"contract"})
def averaged(
    columns: np.ndarray, edges: Array, masses: Array, work: Array, values: Array, moments: Array
) -> None:
    """Fill ``moments`` (point, threshold, kind, moment, bin) for the thresholds of ``columns``."""
    n_edges, n_bins, n_nodes = len(edges), len(edges) - 1, len(masses)
    # The costly functions run over flat arrays that hold a chunk of HODs.
    z, once, twice, power, inverse_width, cut_bins = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(n_bins):
        inverse_width[i] = 1 / (edges[i + 1] - edges[i])
    for first in range(0, len(values) * len(columns), _CHUNK):
        count = min(_CHUNK, len(values) * len(columns) - first)
        for k in range(count):
            point, at = values[(first + k) // len(columns)], columns[(first + k) % len(columns)]
            log_m_min, inverse_sigma, log_m0 = point[at.logMmin], 1 / point[at.sigma_logM], point[at.logM0]
            own_z, excess, m0, cut = z[k * n_edges :], power[k * n_nodes :], exp(_LN10 * log_m0), -1
            for i in range(n_edges):
                own_z[i] = (edges[i] - log_m_min) * inverse_sigma
                cut += edges[i] <= log_m0
            for i in range(n_nodes):
                excess[i] = masses[i] - m0
            cut_bins[k] = cut
            if 0 <= cut < n_bins:  # in the bin that holds M0, the nodes move to the part above it
                span = _LN10 * (edges[cut + 1] - log_m0)
                excess[cut] = m0 * (exp(span * (0.5 - _GAUSS_NODE)) - 1)
                excess[n_bins + cut] = m0 * (exp(span * (0.5 + _GAUSS_NODE)) - 1)

        for i in range(count * n_edges):
            size = min(abs(z[i]), ERFC_LIMIT)
            once[i] = exp(-size * size) * (size < ERFC_LIMIT)
        for i in range(count * n_edges):  # F integrated once and twice over z
            above, size = max(z[i], 0.0), min(abs(z[i]), ERFC_LIMIT)
            gauss, scaled = once[i], erfcx(size)
            once[i] = above + gauss * (_INVERSE_ROOT_PI - size * scaled) / 2
            tail = gauss * ((1 + 2 * size * size) * scaled - 2 * _INVERSE_ROOT_PI * size) / 8
            twice[i] = above * above / 2 + 0.25 - tail if z[i] > 0 else tail
        for i in range(count * n_nodes):  # nodes under M0 get an infinite logarithm, which marks them
            power[i] = log(max(power[i], 1e-300)) if power[i] > 0 else np.inf
        for k in range(count):
            point, at = values[(first + k) // len(columns)], columns[(first + k) % len(columns)]
            logs, ln_m1, alpha = power[k * n_nodes :], _LN10 * point[at.logM1p], point[at.alpha]
            for i in range(n_nodes):
                logs[i] = alpha * (logs[i] - ln_m1) if logs[i] < np.inf else np.inf
        for i in range(count * n_nodes):
            power[i] = exp(power[i]) * (power[i] < np.inf)

        for k in range(count):
            n, at = (first + k) // len(columns), columns[(first + k) % len(columns)]
            out, sigma, share = (
                moments[n, at.threshold],
                values[n, at.sigma_logM],
                _completeness(values[n], at),
            )
            f, f_u, s, s_u = (
                out[HOSTS, MEAN],
                out[HOSTS, SLOPE],
                out[SATELLITES, MEAN],
                out[SATELLITES, SLOPE],
            )
            once_below, once_above, twice_below, twice_above = (
                once[k * n_edges :],
                once[k * n_edges + 1 :],
                twice[k * n_edges :],
                twice[k * n_edges + 1 :],
            )
            lower, upper = power[k * n_nodes :], power[k * n_nodes + n_bins :]
            for i in range(n_bins):
                per_z = sigma * inverse_width[i]
                f[i] = (once_above[i] - once_below[i]) * per_z if share else 0.0
                slope = (
                    (once_above[i] + once_below[i]) / 2 - (twice_above[i] - twice_below[i]) * per_z
                ) * per_z
                f_u[i] = slope if share else 0.0
            c, c_u = out[CENTRALS, MEAN], out[CENTRALS, SLOPE]
            for i in range(n_bins):
                c[i], c_u[i] = share * f[i], share * f_u[i]
            for i in range(n_bins):
                mean, slope = (upper[i] + lower[i]) / 2, (upper[i] - lower[i]) * (0.5 / _GAUSS_NODE)
                s[i], s_u[i] = mean * c[i] + slope * c_u[i], mean * c_u[i] + slope * c[i] * (1 / 12)
            cut = int(cut_bins[k])
            if 0 <= cut < n_bins:
                part = (edges[cut + 1] - values[n, at.logM0]) * inverse_width[cut]
                s[cut] = s_u[cut] = 0.0
                for side in range(2):
                    u = (1 - part) / 2 + part * _GAUSS_NODE * (2 * side - 1)
                    satellites = (
                        part / 2 * (c[cut] + 12 * c_u[cut] * u) * (upper[cut] if side else lower[cut])
                    )
                    s[cut] += satellites
                    s_u[cut] += satellites * u
