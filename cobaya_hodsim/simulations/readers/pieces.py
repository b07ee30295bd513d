"""The files of one catalogue: opening them, joining their rows, and checking that none is missing."""

import glob
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import HodsimError
from ...tables.facts import FACTS, Facts
from .array_catalogue import ArrayCatalogue, array_reader
from .catalogue import Catalogue, Columns
from .columns import ALL_ROLES, ColumnMap, check_row_count, plain_name
from .formats import refuse_unread_format
from .text_catalogue import TextCatalogue


def expand_paths(patterns: Any) -> list[Path]:
    """The files that paths or patterns such as ``halos_0.*.ascii`` name; none may come twice."""
    paths: dict[Path, Path] = {}
    for pattern in map(Path, patterns):
        pattern = pattern.expanduser()
        matches = [] if pattern.exists() else sorted(map(Path, glob.glob(str(pattern))))  # noqa: PTH207
        for path in matches or [pattern]:
            if not path.exists():
                raise HodsimError(f"There is no file {path.absolute()}. Check the path.")
            if path.resolve() in paths:
                raise HodsimError(f"{path} is given twice. Give each file once.")
            paths[path.resolve()] = path
    return list(paths.values())


def _open(path: Path, columns: ColumnMap, first: Catalogue | None) -> Catalogue:
    if path.is_dir():
        raise HodsimError(f"{path} is a folder. Give the catalogue's files, as in '{path}/*'.")
    if path.is_file() and os.access(path, os.R_OK):  # otherwise the text reader says why not
        with path.open("rb") as file:
            start = file.read(4096)
        if reader := array_reader(path, start):
            return ArrayCatalogue(path, columns, reader)
        refuse_unread_format(path, start)
    return TextCatalogue(path, columns, first)


def open_pieces(source: Any, columns: ColumnMap) -> list[Catalogue]:
    """The files that a path, a pattern or a list of them names, or arrays; any without columns come last."""
    patterns = [source] if isinstance(source, str | os.PathLike) else source
    files: list[Catalogue] = []
    if isinstance(patterns, list | tuple) and patterns and isinstance(patterns[0], str | os.PathLike):
        for path in expand_paths(patterns):
            files.append(_open(path, columns, files[0] if files else None))
    else:
        files.append(ArrayCatalogue(source, columns))
    first, *rest = files = sorted(files, key=lambda file: not file.names)
    if not first.names:
        _check_counts(files, 0, first.name)
        raise HodsimError(f"{first.name} has no haloes. Check that it is the right file.")
    for file in (file for file in rest if file.names):
        names = [
            {r: plain_name(n) for r, n in f.names.items() if not ALL_ROLES[r].optional} for f in (first, file)
        ]
        if names[0] != names[1] or any(
            unit[1:] != first.units.get(role, unit)[1:]
            for role, unit in file.units.items()
            if unit.understood
        ):
            raise HodsimError(
                f"{file.name} and {first.name} have different columns or units, so they are not pieces of one "
                "catalogue. Give one catalogue."
            )
    return files


def _check_counts(files: list[Catalogue], rows: int, name: str) -> None:
    """Refuse pieces that do not add up to what their headers count."""
    _, total, n_files = files[0].header.counts
    counted = sum(file.header.counts[0] or 0 for file in files)
    pattern = re.sub(r"\.\d+(?=(\.[a-z]\w*)?$)", ".*", files[0].name)
    way_out = "Give all its files, once each" + f", as in '{pattern}'" * (pattern != files[0].name)
    if total and (max(counted, rows) < total or counted > total):
        raise HodsimError(
            f"{name} holds {counted or rows:,.0f} haloes, but its header counts {total:,.0f}"
            + (f" in {n_files:.0f} files" if n_files else "")
            + f". {way_out}; or correct the header, if haloes were left out on purpose."
        )
    if not total and n_files and len(files) < n_files:
        raise HodsimError(
            f"{name} is {len(files)} of the {n_files:.0f} files that its header counts. {way_out}."
        )


def read_rows(files: list[Catalogue], facts: Facts, name: str, progress: bool) -> Columns:
    """Join the files. Of merger trees keep one epoch, and put its redshift into ``facts``."""
    volumes = [file.volume for file in files if file.volume is not None]
    if volumes and abs((share := sum(volumes) / facts["box_size"] ** 3) - 1) > 1e-4:
        raise HodsimError(
            f"{name} covers {share:.1%} of the box. ROCKSTAR writes one halos_N.*.ascii for each part: give "
            "all of them, once each, or give out_N.list."
        )
    blocks: list[Columns] = []
    seen, kept, epoch, wanted = 0, 0, None, 1 / (1 + facts["redshift"])
    for block in (block for file in files for block in file.blocks(progress) if len(block["x"])):
        seen += len(block["x"])
        if (scale := block.pop("scale_factor", None)) is not None:
            epochs = np.unique(scale if epoch is None else np.append(scale, epoch))
            if epochs[0] <= 0 or (np.isnan(wanted) and len(epochs) > 1):
                raise HodsimError(
                    f"{name} has haloes at scale factors from {epochs[0]:g} to {epochs[-1]:g}. Choose one "
                    "epoch with --redshift, or give --columns scale_factor=none to ignore that column."
                )
            if (nearest := epochs[np.argmin(abs(epochs - wanted))]) != epoch:
                blocks, kept, epoch = [], 0, nearest
            block = {role: values[scale == epoch] for role, values in block.items()}
        blocks.append(block)
        check_row_count(kept := kept + len(block["x"]), name)
    _check_counts(files, seen, name)
    if not kept:
        raise HodsimError(f"{name} has no haloes. Check that it is the right file.")
    if epoch is not None:
        if abs(epoch / wanted - 1) > FACTS["redshift"].tolerance:
            raise HodsimError(
                f"{name} has no haloes at redshift {facts['redshift']:.4g}: its nearest are at "
                f"{1 / epoch - 1:.4g}. Give that with --redshift, or check that it is the right file."
            )
        facts["redshift"] = float(1 / epoch - 1)
    roles = [role for role in blocks[0] if all(role in block for block in blocks)]
    return {role: np.concatenate([block.pop(role) for block in blocks]) for role in roles}
