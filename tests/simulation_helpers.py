"""Small boxes, writers of simulation files, and slow literal counts to check the fast ones against."""

import itertools
import struct

import h5py
import numpy as np

from cobaya_hodsim.model.cosmology import CRITICAL_DENSITY, Cosmology
from cobaya_hodsim.model.nfw import draw_offsets
from cobaya_hodsim.simulations.readers.halos import Halos

OMEGA_M = 0.276
#: The snapshot of each real box, under sims/ in the external folder.
REAL_BOXES = {"big_r1": "snapdir_000", "big_r2": "snapshot_000.hdf5", "small_r1": "snapshot_000"}


def toy_halos(n=150, box_size=30.0, seed=0, log_mass=(12.0, 14.0)):
    """Haloes in clumps, one of which lies across a corner of the box."""
    rng = np.random.default_rng(seed)
    clumps = np.vstack([np.zeros(3), box_size * rng.random((n // 5, 3))])
    position = (clumps[np.arange(n) % len(clumps)] + rng.normal(0, 1.5, (n, 3))) % box_size
    mass = 10 ** (log_mass[0] + (log_mass[1] - log_mass[0]) * rng.random(n) ** 4)
    return Halos(
        id=np.arange(n),
        position=position,
        mass=mass,
        scale_radius=0.25 * np.cbrt(mass / 1e12) / rng.uniform(4, 12, n),
        box_size=box_size,
        cosmology=Cosmology(),
        redshift=0.0,
    )


def toy_particles(halos, n=30_000, seed=0):
    """NFW haloes on a uniform background, in single precision and random order."""
    rng = np.random.default_rng(seed)
    halo = np.repeat(np.arange(len(halos)), np.round(halos.mass / halos.box_mass * n).astype(int))
    bound = halos.position[halo] + draw_offsets(halos.radius[halo], halos.scale_radius[halo], rng)
    loose = halos.box_size * rng.random((n - len(halo), 3))
    return rng.permutation(np.vstack([bound, loose]) % halos.box_size).astype(np.float32)


def rockstar_text(halos, pid=None):
    lines = [
        "#ID Vmax M200b Rs X Y Z PID",
        "#a = 1.000000",
        f"#Om = {OMEGA_M}; Ol = 0.724000; h = 0.700000",
        f"#Box size: {halos.box_size:f} Mpc/h",
        "#Units: Positions in Mpc / h (comoving)",
    ]
    pid = np.full(len(halos), -1) if pid is None else pid
    for i in range(len(halos)):
        numbers = [halos.mass[i], 1000 * halos.scale_radius[i], *halos.position[i]]
        lines.append(f"{halos.id[i]} 200.5 {' '.join(repr(float(value)) for value in numbers)} {pid[i]}")
    return "\n".join(lines) + "\n"


def write_snapshot(stem, position, box_size, kind=1, n_files=1, unit=1.0, order="<", precision="f4", gas=0):
    """GADGET files of format ``kind`` (1, 2 or "hdf5"), in lengths of ``unit`` Mpc/h; returns their paths."""
    mass = OMEGA_M * CRITICAL_DENSITY * box_size**3 / len(position) / 1e10
    paths = []
    for index, part in enumerate(np.array_split(position.astype(float) / unit, n_files)):
        suffix = (f".{index}" if n_files > 1 else "") + (".hdf5" if kind == "hdf5" else "")
        paths.append(stem.with_name(stem.name + suffix))
        counts, totals = [gas, len(part), 0, 0, 0, 0], [gas * n_files, len(position), 0, 0, 0, 0]
        masses = [0, mass, 0, 0, 0, 0]
        if kind == "hdf5":
            with h5py.File(paths[-1], "w") as file:
                file["PartType1/Coordinates"] = part.astype(precision)
                attrs = file.create_group("Header").attrs
                attrs.update(NumPart_ThisFile=counts, NumPart_Total=totals, MassTable=masses, Redshift=0.0)
                attrs.update(BoxSize=box_size / unit, Omega0=OMEGA_M, NumFilesPerSnapshot=n_files)
            continue
        header = struct.pack(f"{order}6I6d2d2i6I2i", *counts, *masses, 1, 0, 0, 0, *totals, 0, n_files)
        header += struct.pack(f"{order}4d", box_size / unit, OMEGA_M, 0.724, 0.7)
        values = np.vstack([np.ones((gas, 3)), part]).astype(order + precision).tobytes()
        blocks = {b"HEAD": header.ljust(256, b"\7"), b"POS ": values, b"VEL ": bytes(len(values))}
        write_records(paths[-1], blocks, kind == 2, order)
    return paths


def write_records(path, blocks, labelled, order="<"):
    """Fortran records, each after one with its label if ``labelled``."""
    with path.open("wb") as file:
        for label, block in blocks.items():
            for record in [label + struct.pack(f"{order}I", len(block) + 8)] * labelled + [block]:
                marker = struct.pack(f"{order}I", len(record))
                file.write(marker + record + marker)


def write_hdf5(path, datasets, attributes):
    """Arrays by path, and attributes by the path of their group or dataset."""
    with h5py.File(path, "w") as file:
        file.update(datasets)
        for name, values in attributes.items():
            (file[name] if name in file else file.create_group(name)).attrs.update(values)
    return path


def swift_header(box_size, h, redshift):
    """The groups of a SWIFT or SOAP file in Mpc, 1e10 M_sun and km/s; ``box_size`` is in Mpc/h."""
    units = {
        "length in cgs (U_L)": 3.08567758e24,
        "mass in cgs (U_M)": 1.98841e43,
        "time in cgs (U_t)": 3.08567758e19,
    }
    return {
        "Header": {"BoxSize": [box_size / h] * 3, "Redshift": [redshift], "NumFilesPerSnapshot": [1]},
        "Cosmology": {"h": [h], "Omega_cdm": [OMEGA_M - 0.045], "Omega_b": [0.045]},
        "Units": {f"Unit {name}": [value] for name, value in units.items()},
    }


def separations(first, second, box_size):
    """All differences, by the nearest periodic image: (len(first), len(second), 3)."""
    difference = second - first[:, None]
    return difference - box_size * np.round(difference / box_size)


def brute_force_pairs(halos, mass_bin, n_bins, satellites, r_edges, exclusion):
    """cc, cs and ss as `count_pairs` defines them; ``satellites`` lists each halo's offsets."""
    apart = np.linalg.norm(separations(halos.position, halos.position, halos.box_size), axis=2)
    allowed = apart > exclusion * np.add.outer(halos.radius, halos.radius)
    sizes = np.array([len(offsets) for offsets in satellites])
    owner = np.repeat(np.arange(len(halos)), sizes)
    centrals = halos.position, np.arange(len(halos)), np.ones(len(halos))
    members = halos.position[owner] + np.vstack(satellites), owner, 1 / sizes[owner]
    counts = []
    for (a, host_a, weight_a), (b, host_b, weight_b) in (
        (centrals,) * 2,
        (centrals, members),
        (members,) * 2,
    ):
        r = np.linalg.norm(separations(a, b, halos.box_size), axis=2)
        i, j = np.nonzero(allowed[host_a][:, host_b] & (r < r_edges[-1]))
        cell = np.column_stack([mass_bin[host_a[i]], mass_bin[host_b[j]], r[i, j]])
        bins = np.arange(n_bins + 1) - 0.5
        counts.append(np.histogramdd(cell, [bins, bins, r_edges], weights=weight_a[i] * weight_b[j])[0])
    return counts


def interrupted_once(function, at_call):
    """``function``, but with Ctrl-C at one of its calls."""
    calls = itertools.count(1)

    def call(*arguments):
        if next(calls) == at_call:
            raise KeyboardInterrupt
        function(*arguments)

    return call
