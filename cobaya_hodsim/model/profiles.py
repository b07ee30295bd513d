"""Satellites whose profile is more or less concentrated than the one in a table.

The table's profile in each class of halo is matched by an NFW profile. A satellite at the radius that encloses some
share of that one moves to where the profile with 10^log_eta times its concentration encloses the same share. So NFW
stays NFW, a measured profile keeps its departures from it, and log_eta = 0 is the table itself. Correlations between
haloes change by as much as they would for the two NFW profiles.

All of this is done at a few values of log_eta, between which `profile_weights` interpolate. Pairs in different haloes
feel only a profile's broad features, so for them each is one of the `MIXTURES` of two.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from .convolution import convolution_matrices
from .nfw import enclosed_fraction
from .projection import shell_volumes

#: One is at 0. The others keep the error of a projected NFW profile in between under 0.2%.
LOG_ETAS = np.array([-1.5, -1.32, -0.98, -0.55, 0.0, 0.5, 0.76, 1.0])
_OWN = int(np.flatnonzero(LOG_ETAS == 0)[0])
_CONCENTRATIONS = 1.0, 100.0
_BROAD = [1, _OWN]


def _mixtures() -> Array:
    """(profile, broad profile): the shares that give the same mean r² in a typical halo."""
    r = np.linspace(0, 1, 201)
    shells = np.diff(enclosed_fraction(r, 1, 1 / (8 * 10 ** LOG_ETAS[:, None])))
    moments = shells @ np.vander(((r[1:] + r[:-1]) / 2) ** 2, 2)
    return moments @ np.linalg.inv(moments[_BROAD])


MIXTURES = _mixtures()


def polynomials(nodes: Array) -> Array:
    """(power, node): the coefficients of the polynomials that are 1 at one node and 0 at the others."""
    return np.linalg.inv(np.vander(nodes, increasing=True))


def profile_weights(nodes: Array, log_eta: ArrayLike) -> Array:
    """How much of the profile at each node, along a last axis, makes up that at ``log_eta``."""
    return np.asarray(log_eta, dtype=float)[..., None] ** np.arange(len(nodes)) @ polynomials(nodes)


class Profiles:
    """The profiles ``rho`` and ``lambda_`` (class, shell) of haloes of this ``radius``, at each of `LOG_ETAS`."""

    def __init__(self, r_edges: Array, rho: Array, lambda_: Array, radius: Array) -> None:
        self._edges, self._radius, self._volumes = r_edges, radius, shell_volumes(r_edges)
        self._lambda = lambda_
        outside = np.cumsum((rho * self._volumes)[:, ::-1], axis=1)[:, ::-1]
        whole = outside[:, :1] if r_edges[0] == 0 else np.ones((len(rho), 1))
        self._enclosed = np.column_stack([whole - outside, whole])
        #: That of the NFW profile which has the same share inside the edge nearest to holding 0.4 of it.
        self.concentration = self._match()

    def _match(self) -> Array:
        inside = (self._edges > 0) & (self._edges < 0.9 * self._radius[:, None])
        edge = np.where(inside, np.abs(self._enclosed - 0.4), np.inf).argmin(axis=1)
        share, r = self._enclosed[np.arange(len(edge)), edge], self._edges[edge]
        low, high = (np.full(len(edge), end) for end in _CONCENTRATIONS)
        for _ in range(40):
            middle = np.sqrt(low * high)
            too_low = enclosed_fraction(r, self._radius, self._radius / middle) < share
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        return low

    @cached_property
    def rho(self) -> Array:
        """(profile, class, shell)."""
        enclosed = np.tile(self._enclosed, (len(LOG_ETAS), 1, 1))
        for i, (radius, c) in enumerate(zip(self._radius, self.concentration, strict=True)):
            inner = min(np.searchsorted(self._edges, radius), len(self._edges) - 1)
            shares = enclosed_fraction(self._edges[: inner + 1], radius, radius / c / 10 ** LOG_ETAS[:, None])
            enclosed[:, i, :inner] = np.interp(
                shares[:, :inner], shares[_OWN], self._enclosed[i, : inner + 1]
            )
        return np.diff(enclosed) / self._volumes

    @cached_property
    def _spread(self) -> Array:
        """(profile, class, shell, shell): convolution with each NFW profile."""
        concentrations = np.outer(10**LOG_ETAS, self.concentration)
        matrices = convolution_matrices(
            self._edges, np.tile(self._radius, len(LOG_ETAS)), concentrations.ravel()
        )
        return matrices.reshape(*concentrations.shape, *matrices.shape[1:])

    @cached_property
    def lambda_(self) -> Array:
        """(profile, profile, class, shell): the table's, times the change that spherical haloes would have."""
        spherical = np.maximum(self.rho.transpose(1, 0, 2) @ self._spread, 0).transpose(0, 2, 1, 3)
        spherical = spherical + spherical.transpose(1, 0, 2, 3)
        own = spherical[_OWN, _OWN]
        known = own > 1e-9 * own.max(axis=1, keepdims=True)
        changed = self._lambda * np.divide(spherical, own, out=np.ones(spherical.shape), where=known)
        return (
            changed
            * ((self._lambda @ self._volumes) / np.maximum(changed @ self._volumes, 1e-300))[..., None]
        )

    def around_satellites(self, xi_c: Array, matrix: Array, broad: bool = False) -> Array:
        """What each profile adds to ``xi_s @ matrix``: (..., profile, class, P). ``xi_c`` is (..., class, shell)."""
        # Beyond the last shell ξ is taken as constant, which convolution leaves alone.
        change = self._spread[_BROAD if broad else slice(None)] @ matrix - self._spread[_OWN] @ matrix
        return np.einsum("...jr,kjrp->...kjp", xi_c - xi_c[..., -1:], change, optimize=True)

    def between_satellites(self, xi_cc: Array, matrix: Array) -> Array:
        """What each pair of broad profiles adds to ``xi_ss @ matrix``: (profile, class, profile, class, P)."""
        spread, own = self._spread[_BROAD], _BROAD.index(_OWN)
        twice = np.einsum(
            "kijr,ljrp->kiljp", (xi_cc - xi_cc[..., -1:]) @ spread, spread @ matrix, optimize=True
        )
        twice = (twice + twice.transpose(2, 3, 0, 1, 4)) / 2
        return twice - twice[own, None, :, own, None]
