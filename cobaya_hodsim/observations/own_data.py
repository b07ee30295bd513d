"""Measurements from a user's files and options; docs/own-data.md describes both."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import HodsimError, count, did_you_mean, number, numbers, positive
from .._types import Array
from ..model.sample import Binning, Sample
from ..model.thresholds import Threshold, as_threshold
from .column_values import Edges
from .conversion import Convention
from .covariance_files import Covariance
from .data_files import Columns, read_data, read_edges, read_table
from .file_table import FileTable
from .measurement import Measurement
from .remarks import stated

#: The options of one sample; first those that the first release lacked.
LATER_OPTIONS = (
    *("inverse_covariance", "units", "frame", "fiducial_h", "n_g_lower_limit"),
    *("statistic", "source_redshift", "calibration"),
)
SAMPLE_OPTIONS = (
    *("name", "data", "columns", "threshold", "bin", "colour", "red_fraction", "pi_max", "rp_edges"),
    *("rp_min", "rp_max", "covariance", "covariance_block", "n_g", "n_g_error", "n_jackknife", "volume"),
    *("redshift", "fiducial_Omega_m", *LATER_OPTIONS),
)
_MATRIX_OPTIONS = ("covariance", "inverse_covariance")


class OwnData(NamedTuple):
    """The measurements after scale cuts, their joint covariance if there is one, and what each file held."""

    measurements: list[Measurement]
    joint_covariance: Array | None
    files: list[Columns]


def _file(option: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise HodsimError(f"{option} is {value!r}, but must be the path of a file.")
    return os.fspath(value)


def luminosity_range(options: Mapping[str, Any]) -> tuple[Threshold, Threshold | None]:
    """The faint and bright edges of a sample."""
    if (options.get("threshold") is None) == (options.get("bin") is None):
        raise HodsimError("Give either threshold, as in threshold: -20, or bin, as in bin: [-21, -20].")
    if options.get("bin") is None:
        return as_threshold("threshold", options["threshold"]), None
    faint, bright = sorted(numbers("bin", options["bin"], 2), key=abs)
    return faint, bright


def _binning(options: Mapping[str, Any], data: Columns) -> Binning:
    pi_max = None
    if options.get("statistic") != "delta_sigma":
        data.check_pi_max(pi_max := positive("pi_max", options.get("pi_max")))
    lower, upper = (data.r_p, data.r_p) if data.edges is None else data.edges
    return Binning(tuple(lower), tuple(upper), pi_max)


def _matrix_file(options: Mapping[str, Any]) -> str | None:
    """The file of the covariance or of its inverse."""
    given = [_file(option, options[option]) for option in _MATRIX_OPTIONS if options.get(option) is not None]
    if len(given) > 1:
        raise HodsimError("There is both a covariance and an inverse_covariance. Keep one.")
    return given[0] if given else None


def _covariance(options: Mapping[str, Any], tables: Sequence[FileTable]) -> Covariance | None:
    """The matrix for the rows of ``tables``, one after another."""
    path, size, inverse = _matrix_file(options), sum(map(len, tables)), options.get("covariance") is None
    is_inside = tables[0].matrix_beside is not None or tables[0].matrix_below is not None
    if path is None or (is_inside and not inverse and [path] == [table.path for table in tables]):
        return None
    covariance = Covariance.read(path, inverse)
    whole = len(covariance.whole)
    if (block := options.get("covariance_block")) is not None:
        first, last = (
            count("A row of covariance_block", row) for row in numbers("covariance_block", block, 2)
        )
        if last - first + 1 != size or last > whole:
            raise HodsimError(
                f"covariance_block is {block}, but must be the first and last of {size} rows, counted from 1, "
                f"among the {whole} of {path}."
            )
        return covariance.part(first - 1, size)
    if whole != size:
        way_out = f"Say which rows are theirs: if they come first, covariance_block: [1, {size}]."
        raise HodsimError(
            f"{path} is {whole} × {whole}, but the data have {size} points. "
            + (way_out if whole > size else "Check that it is the right file, and covers every row.")
        )
    return covariance


def read_sample(
    options: Mapping[str, Any], table: FileTable | None = None, covariance: Covariance | None = None
) -> Columns:
    """What the files of one sample hold, before scale cuts. ``covariance`` is its part of a joint one."""
    table = table or read_table(_file("data", options.get("data")))
    edges = options.get("rp_edges")
    if isinstance(edges, str | os.PathLike):
        edges = read_edges(edges)
    elif edges is not None:
        edges = numbers("rp_edges", edges)
        edges = Edges(np.array([edges[:-1], edges[1:]]))
    convention = Convention(
        options.get("statistic") or "w_p", *map(options.get, ("units", "frame", "fiducial_h", "redshift"))
    )
    return read_data(
        table, options.get("columns"), convention, edges, covariance or _covariance(options, [table])
    )


def _measurement(options: Mapping[str, Any], data: Columns, covariance: Array, origin: str) -> Measurement:
    def optional(name: str, check: Any = positive) -> Any:
        return None if options.get(name) is None else check(name, options[name])

    if (options.get("n_g") is None) != (options.get("n_g_error") is None):
        raise HodsimError("Give n_g and n_g_error together, both in (h/Mpc)³.")
    limit, calibration = options.get("n_g_lower_limit") or False, options.get("calibration")
    if not isinstance(limit, bool) or (limit and options.get("n_g") is None):
        raise HodsimError(
            f"n_g_lower_limit is {limit!r}, but must be true or false, beside n_g and n_g_error."
        )
    if calibration is not None and not (isinstance(calibration, str) and calibration.isidentifier()):
        raise HodsimError(
            f"calibration is {calibration!r}, but must name a parameter m, which scales the model by 1 + m."
        )
    faint, bright = luminosity_range(options)
    sample = Sample(
        faint,
        _binning(options, data),
        bright=bright,
        colour=options.get("colour") or "all",
        red_fraction=optional("red_fraction"),
        redshift=optional("redshift", number),
        fiducial_Omega_m=optional("fiducial_Omega_m"),
        statistic=options.get("statistic") or "w_p",
        source_redshift=optional("source_redshift"),
        name="" if options.get("name") is None else str(options["name"]),
    )
    return Measurement(
        sample=sample,
        r_p=data.r_p,
        w_p=data.values,
        covariance=covariance,
        origin=origin,
        n_g=optional("n_g"),
        n_g_error=optional("n_g_error"),
        n_g_lower_limit=limit,
        calibration=calibration,
        n_jackknife=optional("n_jackknife", count),
        volume=optional("volume"),
        stated_redshift=next((value for _, value in stated(data.table.notes, "redshift")), None),
    )


def sample_options(options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each sample's options: its own under ``samples``, over those beside it. A covariance there is the joint one."""
    shared = {key: options.get(key) for key in SAMPLE_OPTIONS}
    listed = options.get("samples")
    if listed is None:
        return [shared]
    if isinstance(listed, Mapping):
        listed = [{"name": name, **own} if isinstance(own, Mapping) else own for name, own in listed.items()]
    if (
        not isinstance(listed, list | tuple)
        or not listed
        or not all(isinstance(own, Mapping) for own in listed)
    ):
        raise HodsimError(
            "samples must map each sample's name to its options, as in {bright: {data: wp.txt}}."
        )
    for key in (key for own in listed for key in own if key not in SAMPLE_OPTIONS):
        raise HodsimError(f"A sample has the unknown option {key}.{did_you_mean(str(key), SAMPLE_OPTIONS)}")
    return [shared | dict.fromkeys((*_MATRIX_OPTIONS, "covariance_block")) | dict(own) for own in listed]


def load_own_data(options: Mapping[str, Any]) -> OwnData:
    """Read, convert and cut every sample."""
    samples = sample_options(options)
    is_joint = options.get("samples") is not None and _matrix_file(options) is not None
    if is_joint and any(map(_matrix_file, samples)):
        raise HodsimError(
            "There is a joint covariance beside samples, and one inside a sample too. Keep one kind."
        )
    tables = [read_table(_file("data", own["data"])) for own in samples]
    joint = _covariance(options, tables) if is_joint else None
    measurements, masks, files = [], [], []
    for index, (own, table) in enumerate(zip(samples, tables, strict=True)):
        data = read_sample(own, table, joint and joint.part(sum(map(len, tables[:index])), len(table)))
        files.append(data)
        if data.covariance is not None:
            covariance = data.covariance
        elif data.errors is not None:
            covariance = np.diag(data.errors**2)
        else:
            raise HodsimError(
                f"{own['data']} has no column that is known to be errors. Name one in columns, or give a covariance."
            )
        origin = _matrix_file(options if is_joint else own) or own["data"]
        try:
            whole = _measurement(own, data, covariance, str(origin))
            cuts = [None if own[cut] is None else number(cut, own[cut]) for cut in ("rp_min", "rp_max")]
        except HodsimError as error:
            named = str(own["data"]) in str(error)
            raise HodsimError(error if named else f"For {own['data']}: {error}") from None
        masks.append(whole.within(*cuts))
        measurements.append(whole.select(masks[-1]))

    names = [item.name for item in measurements]
    for index, item in enumerate(measurements):
        if names.count(item.name) > 1:
            measurements[index] = replace(item, sample=replace(item.sample, name=f"{item.name}_{index + 1}"))
    if joint is None:
        return OwnData(measurements, None, files)
    if len({item.n_jackknife for item in measurements}) > 1:
        raise HodsimError(
            "Samples with a joint covariance must have the same n_jackknife: give it once, beside it."
        )
    keep, scale = np.concatenate(masks), np.concatenate([data.scale for data in files])
    return OwnData(measurements, (joint.matrix * np.outer(scale, scale))[np.ix_(keep, keep)], files)
