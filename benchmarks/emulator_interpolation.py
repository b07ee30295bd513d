"""Dark Quest's Gaussian process against a quadratic: which predicts a simulation that is left out?

Prints the r.m.s. error of the halo ξ at z = 0.1 over the 80 cosmologies, each left out in turn, and how far
ξ strays from a parabola as σ_8 alone changes.
"""

import numpy as np

from cobaya_hodsim import Cosmology
from cobaya_hodsim.emulator.haloes import INTERPOLATIONS, EmulatedHaloes
from cobaya_hodsim.emulator.loading import dark_emulator
from cobaya_hodsim.emulator.quadratic import quadratic_terms

#: log n → its row among the emulator's 36 pairs of densities
PAIRS = {-2.5: 0, -3: 8, -4: 21}
RADII = [10, 15, 18]  # 2, 6.3 and 25 Mpc/h
SNAPSHOT = 18


def left_out_errors():
    """For each interpolation, the relative errors (density, radius)."""
    part = dark_emulator().xi_auto
    process, values = part.gps, part.gps.yall
    missed = {"gaussian-process": np.empty_like(values)}
    for column, one in enumerate(process.gps):
        inverse = np.linalg.inv(one.get_matrix(process.xall) + np.diag(process.yerr[:, column] ** 2))
        missed["gaussian-process"][:, column] = inverse @ values[:, column] / np.diag(inverse)
    terms = quadratic_terms(process.xall)
    hat = terms @ np.linalg.pinv(terms)
    missed["quadratic"] = (values - hat @ values) / (1 - np.diag(hat))[:, None]

    def xi(components):
        return (components @ part.eigdata).reshape(-1, 36, 21, 21)[:, list(PAIRS.values()), SNAPSHOT][
            ..., RADII
        ]

    return {name: np.sqrt(np.mean((xi(own) / xi(part.ydata)) ** 2, axis=0)) for name, own in missed.items()}


def ripple(interpolation):
    """The largest departure, at r = 6.3 Mpc/h and log n = −3."""
    values = np.linspace(0.65, 1, 36)
    found = [
        np.log(EmulatedHaloes(Cosmology(sigma_8=s), interpolation)._xi[1, 1, 0, RADII[1]]) for s in values
    ]
    return np.abs(found - np.polyval(np.polyfit(values, found, 2), values)).max()


def main():
    errors = left_out_errors()
    print("| |", *(f"log n = {density} |" for density in PAIRS), "Ripple in σ_8 |\n|---|---|---|---|---|")
    for name in INTERPOLATIONS:
        cells = (", ".join(f"{100 * error:.1f}" for error in row) + " |" for row in errors[name])
        print(f"| `{name}` |", *cells, f"{100 * ripple(name):.2f} |")


if __name__ == "__main__":
    main()
