"""Figures 1 to 5 of Paul, Pahwa & Paranjape 2019, for any table, and figures of its halves and its lensing."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import HodsimError
from .._files import atomic_path
from .._types import Array
from ..model.projection import shell_centres, shell_volumes
from ..model.sample import Binning, largest_lensing_radius
from ..tables.base import HALVES, MATTER, Table
from ..tables.projected import LensingTable, ProjectedTable
from ..tables.table import HaloTable
from .table_references import concentrations, nfw_shares, tinker_mass_function

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9")
_GROUPS = 4
_RADIUS = r"$r\ [h^{-1}\mathrm{Mpc}]$"
_PROJECTED = _RADIUS.replace("r", "r_p", 1)
_LENSING = r"$\Delta\Sigma\ [h\,M_\odot\,\mathrm{pc}^{-2}]$"


def _panels(lower: bool) -> tuple[Figure, Axes, Axes]:
    """A main panel, and a narrow one below it if wanted; if not, the last is the main one again."""
    figure = Figure(figsize=(6.4, 6.0 if lower else 4.8), layout="constrained")
    axes = figure.subplots(1 + lower, sharex=True, squeeze=False, height_ratios=[3, 1][: 1 + lower])[:, 0]
    return figure, axes[0], axes[-1]


def mass_function_figure(table: Table) -> Figure:
    """Figure 1: n(m), each box's own, and the ratio to Tinker et al. 2008."""
    tinker, label = tinker_mass_function(table)
    figure, top, bottom = _panels(tinker is not None)
    filled, width = table.n_halo > 0, np.diff(table.log_mass_edges)
    error, panels = table.extras.get("n_halo_error"), [(top, width)]
    if tinker is None:
        top.set_title(label, fontsize="small")
    else:
        top.plot(table.log_mass, tinker / width, "k-", lw=1, label=label)
        spread = np.clip(1.5 * np.percentile(abs(table.n_halo / tinker - 1)[filled], 85), 0.1, 1)
        bottom.axhline(1, c="k", lw=1)
        bottom.set(ylim=(1 - spread, 1 + spread), ylabel="table / Tinker")
        panels.append((bottom, tinker))
    volumes = table.extras.get("members/volume", np.zeros(0))
    for index, volume in enumerate(np.unique(volumes)):
        mean = table.extras["members/n_halo"][volumes == volume].mean(axis=0) / width
        side = rf"${volume ** (1 / 3):.4g}\,h^{{-1}}$Mpc box"
        top.plot(table.log_mass, np.where(mean > 0, mean, np.nan), "--", c=_COLOURS[index % 3], label=side)
    for axes, unit in panels:
        bars = None if error is None else (error / unit)[filled]
        axes.errorbar(
            table.log_mass[filled],
            (table.n_halo / unit)[filled],
            bars,
            fmt="o",
            ms=3,
            c=_COLOURS[3],
            label="table",
        )
    lowest = (table.n_halo / width)[filled].min()
    top.set(yscale="log", ylim=(lowest / 10, None), ylabel=r"$dn/d\log m\ [h^3\mathrm{Mpc}^{-3}]$")
    top.legend(frameon=False, fontsize="small", loc="lower left")
    bottom.set_xlabel(r"$\log_{10}(m / h^{-1}M_\odot)$")
    return figure


def _groups(table: Table) -> list[tuple[np.ndarray, str]]:
    """A few thick mass bins, as each thin bin's share of the haloes, and their labels."""
    filled = np.flatnonzero(table.n_halo)
    groups: list[tuple[np.ndarray, str]] = []
    for bins in np.array_split(filled, min(_GROUPS, len(filled))):
        share = np.zeros(table.n_mass)
        share[bins] = table.n_halo[bins] / table.n_halo[bins].sum()
        low, high = table.log_mass_edges[[bins[0], bins[-1] + 1]]
        groups.append((share, rf"[{len(groups) + 1}] ${low:.4g} < \log m < {high:.4g}$"))
    return groups


def _error(
    table: Table, name: str, average: Callable[[np.ndarray], Array], share: np.ndarray
) -> Array | None:
    """The error of an average over bins: from the realisations, which keeps correlations, and Poisson's."""
    extras = table.extras
    scatter = [average(values) ** 2 for values in extras.get(f"deviations/{name}", [])]
    poisson = extras.get(f"poisson/{name}", None if scatter else extras.get(f"{name}_error"))
    variances = scatter + ([share**2 @ poisson**2] if poisson is not None and poisson.ndim == 2 else [])
    return np.sqrt(sum(variances)) if np.any(variances) else None


def _finish(top: Axes, bottom: Axes, ylabel: str, xlabel: str = _RADIUS) -> None:
    top.set(xscale="log", ylabel=ylabel)
    top.legend(frameon=False, fontsize="small")
    if bottom is not top:
        bottom.set(yscale="log", ylabel="relative error")
    bottom.set_xlabel(xlabel)


def _relative(axes: Axes, r: Array, values: Array, error: Array, colour: str) -> None:
    shown = (values != 0) & (error > 1e-8 * abs(values))
    axes.plot(r[shown], error[shown] / abs(values[shown]), c=colour, lw=1)


def profile_figure(table: HaloTable, name: str) -> Figure:
    """Figures 2 and 3: ``rho`` or ``lambda`` against NFW, with dotted lines at the halo radius."""
    figure, top, bottom = _panels(bool(np.any(table.extras.get(f"{name}_error", 0))))
    r, profile = shell_centres(table.r_edges), getattr(table, table.DATASETS[name])
    radius, concentration, origin = concentrations(table)
    top.plot([], [], "k-", lw=1, label=origin)
    shown_values = []
    for (share, label), colour in zip(_groups(table), _COLOURS, strict=False):
        values, error = share @ profile, _error(table, name, share.__matmul__, share)
        shown = values > 0
        shown_values.append(values[shown])
        top.errorbar(
            r[shown],
            values[shown],
            None if error is None else error[shown],
            fmt="o",
            ms=2.5,
            lw=0.8,
            c=colour,
            label=label,
        )
        model = sum(
            share[i] * nfw_shares(radius[i], concentration[i], table.r_edges)[name == "lambda"]
            for i in np.flatnonzero(share)
        ) / shell_volumes(table.r_edges)
        top.plot(r[model > 0], model[model > 0], c=colour, lw=1)
        top.axvline(share @ radius, c=colour, ls=":", lw=1)
        if error is not None and bottom is not top:
            _relative(bottom, r, values, error, colour)
    everything = np.concatenate(shown_values)
    top.set(yscale="log", ylim=(max(everything.min(), 1e-10 * everything.max()) / 3, 5 * everything.max()))
    symbol = r"\rho(r|m)/m" if name == "rho" else r"\lambda(r|m)/m^2"
    _finish(top, bottom, rf"${symbol}\ [h^3\mathrm{{Mpc}}^{{-3}}]$")
    return figure


def correlation_figure(table: HaloTable | ProjectedTable, same_mass: bool) -> Figure:
    """Figures 4 and 5: ξ_cs within thick mass bins, or between them; w_cs for a projected table."""
    figure, top, bottom = _panels("deviations/xi_cs" in table.extras)
    projected = isinstance(table, ProjectedTable)
    r, values = (
        (table.binning.r_p, table.w_cs)
        if isinstance(table, ProjectedTable)
        else (shell_centres(table.r_edges), table.xi_cs)
    )
    groups = _groups(table)
    pairs = [(i, i) for i in range(len(groups))] if same_mass else list(combinations(range(len(groups)), 2))
    for (i, j), colour in zip(pairs or [(0, 0)], _COLOURS, strict=False):
        weights = np.outer(groups[i][0], groups[j][0]) * (table.extras.get("two_halo_realisations", 1) > 0)
        if not weights.any():
            continue
        average = partial(np.tensordot, weights / weights.sum())
        mean, error = average(values), _error(table, "xi_cs", average, groups[i][0])
        shown = mean > -0.99 if not projected else np.ones(len(r), bool)
        label = groups[i][1] if same_mass else f"central in [{i + 1}], satellite in [{j + 1}]"
        top.errorbar(
            r[shown],
            mean[shown],
            None if error is None else error[shown],
            fmt="o-",
            ms=2.5,
            lw=0.8,
            c=colour,
            label=label,
        )
        if error is not None:
            _relative(bottom, r, mean * shown, error, colour)
    top.set_yscale("symlog", linthresh=1 if projected else 0.01, linscale=0.5)
    if not same_mass:
        top.set_title(",  ".join(label for _, label in groups), fontsize="x-small")
    labels = (r"$w_{cs}\ [h^{-1}\mathrm{Mpc}]$", _PROJECTED) if projected else (r"$\xi_{cs}$", _RADIUS)
    _finish(top, bottom, *labels)
    return figure


def _annuli(table: Table, lensing: bool) -> Binning:
    """A projected table's own annuli, or some that a three-dimensional one reaches."""
    if not isinstance(table, HaloTable):
        return Binning.annuli(table.dataset("rp_edges"), None if lensing else table.dataset("pi_max")[0])
    r_max = table.r_edges[-1]
    largest = largest_lensing_radius(r_max) if lensing else r_max / 2.6
    edges = np.geomspace(max(table.r_edges[0], min(0.1, largest / 10)), largest, 16)
    return Binning.annuli(edges, None if lensing else min(40, 0.9 * r_max))


def lensing_figure(table: Table) -> Figure:
    """ΔΣ around the centrals and the satellites of thick mass bins."""
    figure, axes, _ = _panels(False)
    binning = _annuli(table, True)
    found = table.project(binning)
    for (share, label), colour in zip(_groups(table), _COLOURS, strict=False):
        axes.plot(binning.r_p, share @ found.ds_c, c=colour, label=label)
        axes.plot(binning.r_p, share @ found.ds_s, "--", c=colour)
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set_title("centrals (solid) and satellites (dashed)", fontsize="small")
    _finish(axes, axes, _LENSING, _PROJECTED)
    return figure


def halves_figure(table: Table) -> Figure:
    """Each half of thick mass bins: the w_p of its centres with all haloes, or else their ΔΣ."""
    figure, axes, _ = _panels(False)
    binning = _annuli(table, lensing := isinstance(table, LensingTable))
    found = table.project(binning, halves=True)
    values = found.ds_c if lensing else np.average(found.w_cc, axis=1, weights=found.n_halo)
    halves = list(zip(np.split(found.n_halo, 2), np.split(values, 2), ("--", "-"), strict=True))
    for (share, label), colour in zip(_groups(table), _COLOURS, strict=False):
        axes.plot([], [], c=colour, label=label)
        for n_halo, own, style in halves:
            if (weights := n_halo * (share > 0)).any():
                axes.plot(binning.r_p, weights @ own / weights.sum(), style, c=colour)
    axes.set_yscale("symlog", linthresh=0.1 if lensing else 1, linscale=0.5)
    axes.set_title(f"upper (solid) and lower (dashed) halves by {table.attrs.get('split')}", fontsize="small")
    _finish(
        axes, axes, _LENSING if lensing else r"$w_{cc}$ with all haloes $[h^{-1}\mathrm{Mpc}]$", _PROJECTED
    )
    return figure


def save_table_figures(table: Table, folder: Path, suffix: str = "png", force: bool = False) -> list[Path]:
    """Write the figures that the table has statistics for, and return their paths."""
    from colossus.cosmology import cosmology

    makers: dict[str, Callable[[], Figure]] = {"mass_function": lambda: mass_function_figure(table)}
    if isinstance(table, HaloTable):
        makers |= {
            "rho": lambda: profile_figure(table, "rho"),
            "lambda": lambda: profile_figure(table, "lambda"),
        }
    if isinstance(table, HaloTable | ProjectedTable):
        cs = "xi_cs" if isinstance(table, HaloTable) else "w_cs"
        makers[f"{cs}_same_mass"] = partial(correlation_figure, table, True)
        makers[f"{cs}_cross_mass"] = partial(correlation_figure, table, False)
    if table.has(HALVES):
        makers["halves"] = lambda: halves_figure(table)
    if table.has(MATTER) or isinstance(table, LensingTable):
        makers["delta_sigma"] = lambda: lensing_figure(table)
    paths = [folder / f"{name}.{suffix}" for name in makers]
    for path in paths:
        if path.exists() and not force:
            raise HodsimError(f"{path} exists. Choose another folder, or replace the figures with --force.")
    users_cosmology = cosmology.current_cosmo
    try:
        for path, make in zip(paths, makers.values(), strict=True):
            figure = make()
            with atomic_path(path) as temporary:
                figure.savefig(temporary, dpi=150)
    finally:
        cosmology.setCurrent(users_cosmology)
    return paths
