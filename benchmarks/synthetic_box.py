"""A clustered box of haloes and particles at the paper's cosmology, for the benchmarks of `table measure`."""

import h5py
import numpy as np

from cobaya_hodsim import load_table
from cobaya_hodsim.model.nfw import draw_offsets
from cobaya_hodsim.simulations.readers.halos import Halos


def make_halos(box_size, log_mass_min=10.6, seed=0):
    """The shipped mass function, on a log-normal field with ξ of about 1 at 4 Mpc/h, biased by mass."""
    rng, table = np.random.default_rng(seed), load_table("dark_quest")
    side = int(box_size / 1.5)
    k = 2 * np.pi * np.fft.fftfreq(side, box_size / side)
    k = np.sqrt(k[:, None, None] ** 2 + k[:, None] ** 2 + k[: side // 2 + 1] ** 2)
    power = k / (1 + (k / 0.025) ** 2) ** 1.45
    field = np.fft.irfftn(
        np.fft.rfftn(rng.standard_normal((side,) * 3)) * np.sqrt(power), (side,) * 3, (0, 1, 2)
    )
    field = 1.3 * field.ravel() / field.std()
    cells, log_mass = [], []
    for low, density in zip(table.log_mass_edges, table.n_halo, strict=False):
        if low > log_mass_min - 1e-6:
            number = rng.poisson(density * box_size**3)
            weight = np.exp(min(0.8 + 0.1 * 10 ** (0.4 * (low - 12)), 2) * field)
            cells.append(rng.choice(len(field), number, p=weight / weight.sum()))
            log_mass.append(low + 0.1 * rng.random(number))
    corner = np.column_stack(np.unravel_index(np.concatenate(cells), (side,) * 3))
    mass = 10 ** np.concatenate(log_mass)
    return Halos(
        id=np.arange(len(mass)),
        position=(corner + rng.random(corner.shape)) * box_size / side,
        mass=mass,
        scale_radius=np.cbrt(mass / 1e12) * 0.25 / (12 * (mass / 1e12) ** -0.1),
        box_size=box_size,
        cosmology=table.cosmology,
        redshift=0.0,
    )


def write_catalogue(path, halos, spare_columns=34):
    """Text with ROCKSTAR's header and, by default, as many columns."""
    names = ["ID", "M200b", "Rs", "X", "Y", "Z", "PID", *(f"other{i}" for i in range(spare_columns))]
    header = (
        f"{' '.join(names)}\na = 1.000000\nOm = {halos.cosmology.Omega_m}; h = {halos.cosmology.h}\n"
        f"Box size: {halos.box_size} Mpc/h"
    )
    rows = np.column_stack([halos.id, halos.mass, 1000 * halos.scale_radius, halos.position])
    np.savetxt(path, rows, "%d %.4e %.3f %.5f %.5f %.5f -1" + " 123.456" * spare_columns, header=header)


def write_snapshot(path, halos, n_particles, seed=0):
    """NFW haloes on a uniform background, as GADGET HDF5, in slabs along x as real files roughly are."""
    rng, box = np.random.default_rng(seed), halos.box_size
    particle_mass = halos.box_mass / n_particles
    counts = np.round(halos.mass / particle_mass).astype(int)
    n_slabs = n_particles // 2_000_000 + 1
    free = np.diff(np.linspace(0, n_particles - counts.sum(), n_slabs + 1).astype(int))
    slab_of, done = (halos.position[:, 0] / box * n_slabs).astype(int), 0
    with h5py.File(path, "w") as file:
        numbers = np.array([0, n_particles, 0, 0, 0, 0])
        file.create_group("Header").attrs.update(
            BoxSize=box,
            Redshift=0.0,
            Omega0=halos.cosmology.Omega_m,
            NumPart_ThisFile=numbers,
            NumPart_Total=numbers,
            MassTable=np.array([0, particle_mass / 1e10, 0, 0, 0, 0]),
        )
        coordinates = file.create_dataset("PartType1/Coordinates", (n_particles, 3), "f4")
        for slab in range(n_slabs):
            halo = np.repeat(np.flatnonzero(slab_of == slab), counts[slab_of == slab])
            bound = halos.position[halo] + draw_offsets(halos.radius[halo], halos.scale_radius[halo], rng)
            loose = (rng.random((free[slab], 3)) + np.array([slab, 0, 0])) * [box / n_slabs, box, box]
            position = np.concatenate([bound % box, loose]).astype(np.float32)
            order = np.argsort(
                (position[:, 1] // 4 * 128 + position[:, 2] // 4).astype(np.uint16), kind="stable"
            )
            coordinates[done : done + len(position)] = position[order]
            done += len(position)
