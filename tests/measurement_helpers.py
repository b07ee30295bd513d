"""A clean measurement, to be written in many forms."""

import numpy as np
from numpy.testing import assert_allclose

from cobaya_hodsim.observations.own_data import read_sample

EDGES = np.geomspace(0.2, 20, 7)
R = np.array([0.294, 0.632, 1.363, 2.936, 6.325, 13.626])
W = np.array([279.58, 151.57, 81.96, 44.36, 24.01, 12.99])
E = np.array([16.775, 9.094, 4.918, 2.662, 1.441, 0.779])
COV = np.outer(E, E) * 0.5 ** abs(np.subtract.outer(range(6), range(6)))
PAIRS = np.array([720, 2104, 6170, 18068, 52910, 154944])
H, Z = 0.7, 0.5


def rows(*columns, form=None):
    table = np.column_stack(columns).tolist()
    return "".join((form.format(*row) if form else " ".join(map(repr, row))) + "\n" for row in table)


CLEAN, IN_MPC = rows(R, W, E), rows(R / H, W / H, E / H)


LOW, HIGH, ZERO = EDGES[:-1], EDGES[1:], np.zeros(6)


def read_in(folder, data, **options):
    """Read a sample. Files that are given by their text are first written in ``folder``."""
    options["data"] = data
    for option, text in options.items():
        if isinstance(text, str) and "\n" in text:
            options[option] = folder / f"{option[:4]}.txt"
            options[option].write_text(text, encoding="utf-8")
    return read_sample(options)


def check(data, rtol=1e-12):
    errors = data.errors if data.covariance is None else np.sqrt(np.diag(data.covariance))
    assert_allclose([data.r_p, data.values, errors], [R, W, E], rtol=rtol)
