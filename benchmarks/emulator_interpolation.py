"""Dark Quest's Gaussian process against a quadratic: which predicts a simulation that is left out?

Prints the r.m.s. error of ξ at z = 0.1 over the 80 cosmologies, each left out in turn, and how far ξ strays
from a parabola as σ_8 alone changes: between haloes, and between haloes and matter.
"""

from contextlib import nullcontext

import numpy as np

from cobaya_hodsim import Cosmology
from cobaya_hodsim.emulator.haloes import INTERPOLATIONS, emulator_parameters
from cobaya_hodsim.emulator.loading import dark_emulator
from cobaya_hodsim.emulator.quadratic import quadratic_interpolation, quadratic_terms

DENSITIES = (-2.5, -3, -4)
#: For each part of the emulator: the rows of those log n, and radii in Mpc/h.
PARTS = {"xi_auto": ([0, 8, 21], [2, 6.3, 25]), "xi_cross": ([0, 1, 3], [0.2, 2, 25])}
SNAPSHOT = 18


def xi(name, components):
    """(cosmology, density, radius), up to a constant weight."""
    part, (rows, radii) = getattr(dark_emulator(), name), PARTS[name]
    values = components @ part.eigdata + getattr(part, "ymean", 0)
    columns = np.abs(part.logrscale - np.log(radii)[:, None]).argmin(axis=1)
    return values.reshape(len(values), -1, 21, len(part.logrscale))[:, rows, SNAPSHOT][..., columns]


def left_out_errors(name):
    """For each interpolation, the relative errors (density, radius)."""
    part = getattr(dark_emulator(), name)
    process, values = part.gps, part.gps.yall
    missed = {"gaussian-process": np.empty_like(values)}
    for column, one in enumerate(process.gps):
        inverse = np.linalg.inv(one.get_matrix(process.xall) + np.diag(process.yerr[:, column] ** 2))
        missed["gaussian-process"][:, column] = inverse @ values[:, column] / np.diag(inverse)
    terms = quadratic_terms(process.xall)
    hat = terms @ np.linalg.pinv(terms)
    missed["quadratic"] = (values - hat @ values) / (1 - np.diag(hat))[:, None]
    return {
        kind: np.sqrt(np.mean((xi(name, part.ydata - own) / xi(name, part.ydata) - 1) ** 2, axis=0))
        for kind, own in missed.items()
    }


def ripple(name, interpolation):
    """The largest departure, at the middle density and radius."""
    values, part = np.linspace(0.65, 1, 36), getattr(dark_emulator(), name)
    with quadratic_interpolation(part) if interpolation == "quadratic" else nullcontext():
        components = [part.gps.predict(emulator_parameters(Cosmology(sigma_8=s))) for s in values]
    found = np.log(xi(name, np.vstack(components))[:, 1, 1])
    return np.abs(found - np.polyval(np.polyfit(values, found, 2), values)).max()


def main():
    print("| | |", *(f"log n = {density} |" for density in DENSITIES), "Ripple in σ_8 |")
    print("|---|---|---|---|---|---|")
    for name, (_, radii) in PARTS.items():
        errors = left_out_errors(name)
        for kind in INTERPOLATIONS:
            cells = (", ".join(f"{100 * error:.1f}" for error in row) + " |" for row in errors[kind])
            print(f"| {name}, r = {radii} | `{kind}` |", *cells, f"{100 * ripple(name, kind):.2f} |")


if __name__ == "__main__":
    main()
