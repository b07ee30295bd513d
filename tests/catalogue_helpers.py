"""One set of haloes at z = 1, and the check that a reader gave them back."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulation_helpers import OMEGA_M, toy_halos

N, BOX, H, A = 60, 100.0, 0.7, 0.5
RNG = np.random.default_rng(1)
HALOS = replace(
    toy_halos(N, BOX),
    position=BOX * RNG.random((N, 3)),
    redshift=1.0,
    velocity=RNG.normal(0, 300, (N, 3)),
    velocity_dispersion=RNG.uniform(100, 500, N),
)
FACTS = {"box_size": BOX, "Omega_m": OMEGA_M, "redshift": 1}
PLAIN = {"pos": HALOS.position, "pid": np.full(N, -1)}
# At z = 1, Omega_m is 2.208 / 2.932, and Bryan & Norman's overdensity 155.0 times the critical one.
OVERDENSITY = {"200b": 200, "200c": 200 * 2.932 / 2.208, "vir": 155.0 * 2.932 / 2.208}


def radius(definition):
    return np.cbrt(HALOS.mass / (4 * np.pi / 3 * OVERDENSITY[definition] * OMEGA_M * 2.775366e11))


def check(found, *names, definition="200b"):
    assert (found.box_size, found.redshift) == pytest.approx((BOX, 1))
    assert found.mass_definition == definition
    assert_allclose(found.radius, radius(definition), rtol=1e-3)
    for name in ("position", "mass", *names):
        assert_allclose(getattr(found, name), getattr(HALOS, name), rtol=1e-6)


def text(path, values, before="", header=True):
    rows = [" ".join(map(repr, row)) for row in zip(*(v.tolist() for v in values.values()), strict=True)]
    path.write_text(before + f"# {' '.join(values)}\n" * header + "\n".join(rows) + "\n", encoding="utf-8")
    return path
