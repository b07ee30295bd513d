"""`Galaxies.of_colour` for a batch, compiled: red fractions that vary with halo mass, and profiles by colour."""

import math

import numpy as np

from .._compiled import inlined, lean
from .._types import Array
from ._kernels import LOG_MASS, N_C, N_S, PROFILES
from ._vector_math import exp
from .forms import CENTRALS, HOSTS, SATELLITES
from .galaxies import ETAS, SLOPES

#: Some of a bin's galaxies: the shares of its red and its blue ones, and the columns of its parameters, or −1.
POPULATION = np.dtype(
    [(name, np.int64) for name in ("table", "bin", "p_rs", *SLOPES, *ETAS)]
    + [(name, float) for name in ("f_red", "red", "blue")]
)


@inlined(fastmath={"contract", "reassoc", "nsz"})
def _mean_and_slope(weights: Array, odds: Array, factor: float) -> tuple[float, float]:
    """Σ w p and Σ w p (1 − p), for p / (1 − p) = ``factor`` × ``odds``."""
    first = second = 0.0
    for i in range(len(weights)):
        blue = 1 / (1 + factor * odds[i])
        first += weights[i] * (1 - blue)
        second += weights[i] * (1 - blue) * blue
    return first, second


@inlined(fastmath={"contract"})
def _red_shares(
    shares: Array, mean: float, slope: float, weights: Array, total: float, log_mass: Array
) -> None:
    """Newton's method on the logit of the mean, which is nearly a straight line in the intercept."""
    if not (slope and 0 < mean < 1 and total > 0):
        for i in range(len(shares)):
            shares[i] = mean
        return
    middle = 0.0
    for i in range(len(shares)):
        middle += weights[i] * log_mass[i]
    for i in range(len(shares)):
        shares[i] = exp(slope * (log_mass[i] - middle / total))
    factor, low, high = mean / (1 - mean), 0.0, np.inf
    for _ in range(200):
        red, rise = _mean_and_slope(weights, shares, factor)
        step = math.log(mean / (1 - mean) * (total - red) / red) * red * (total - red) / (rise * total)
        low, high = (factor, high) if red < mean * total else (low, factor)
        factor *= math.exp(min(max(step, -8.0), 8.0))
        if abs(step) < 1e-6:
            break
        if not low < factor < high:
            factor = (
                math.sqrt(low * high)
                if low > 0 and high < np.inf
                else (high / 100 if high < np.inf else low * 100)
            )
    for i in range(len(shares)):
        shares[i] = 1 - 1 / (1 + factor * shares[i])


@lean(fastmath={"contract"})
def colour_populations(
    populations: np.ndarray,
    polynomials: Array,
    shares: Array,
    bins: Array,
    out: Array,
    values: Array,
    totals: Array,
    haloes: Array,
) -> None:
    """Fill ``out`` with the ``populations`` of the ``bins``. ``polynomials`` give the weights of the profiles.

    ``shares`` (2, class) is room to work in.
    """
    p_c, p_s = shares[CENTRALS], shares[SATELLITES]
    for n in range(len(values)):
        point, solved_bin, solved_f_red = values[n], -1, -1.0
        for index, own in enumerate(populations):
            galaxies, made = bins[n, own.bin], out[n, index]
            if own.bin != solved_bin or own.f_red != solved_f_red:
                solved_bin, solved_f_red = own.bin, own.f_red
                n_c, n_s, p_rs = (
                    totals[n, own.bin, N_C],
                    totals[n, own.bin, N_S],
                    point[own.p_rs] if own.p_rs >= 0 else 1.0,
                )
                p_rc = (own.f_red * (n_c + n_s) - p_rs * n_s) / max(n_c, 1e-300) if own.f_red else 1.0
                for kind, mean, total, column in (
                    (CENTRALS, p_rc, n_c, own.red_slope_cen),
                    (SATELLITES, p_rs, n_s, own.red_slope_sat),
                ):
                    log_mass = haloes[min(n, len(haloes) - 1), own.table, LOG_MASS]
                    _red_shares(
                        shares[kind],
                        min(max(mean, 0.0), 1.0),
                        point[column] if column >= 0 else 0.0,
                        galaxies[kind],
                        total,
                        log_mass,
                    )
            for kind in (CENTRALS, SATELLITES):
                for i in range(len(p_c)):
                    made[kind, i] = galaxies[kind, i] * (own.blue + (own.red - own.blue) * shares[kind, i])
            for i in range(len(p_c)):
                made[HOSTS, i] = galaxies[HOSTS, i]
            eta_red = point[own.log_eta_red] if own.log_eta_red >= 0 else 0.0
            eta_blue = point[own.log_eta_blue] if own.log_eta_blue >= 0 else 0.0
            for k in range(len(polynomials)):
                red = blue = 0.0
                for power in range(len(polynomials) - 1, -1, -1):
                    red, blue = red * eta_red + polynomials[power, k], blue * eta_blue + polynomials[power, k]
                red, blue = red * own.red, blue * own.blue
                for i in range(len(p_s)):
                    made[PROFILES + k, i] = galaxies[SATELLITES, i] * (blue + (red - blue) * p_s[i])
