from dataclasses import replace

import numpy as np
import pytest
from simulation_helpers import write_hdf5

from cobaya_hodsim import load_table
from cobaya_hodsim.figures.tables import mass_function_figure
from cobaya_hodsim.tables.tabcorr_import import import_tabcorr


def test_an_interpolators_parameters_are_shown_and_kept(tmp_path):
    rows = np.rec.fromarrays(
        [[1e-3, 1e-3], [12.0, 12.0], [13.0, 13.0], [b"centrals", b"satellites"]],
        names="n_h,log_prim_haloprop_min,log_prim_haloprop_max,gal_type",
    )
    own = {
        "gal_type": rows,
        "tpcf_matrix": np.ones((1, 3)),
        "tpcf_args/arg_0": [1.0, 2],
        "tpcf_args/arg_1": 40,
    }
    stated = {
        "tpcf": "wp",
        "mode": "auto",
        "simname": "bolshoi",
        "redshift": 0,
        "prim_haloprop_key": "halo_m258m",
    }
    groups = ("tabcorr_0", "tabcorr_1")
    datasets = {f"{group}/{name}": values for group in groups for name, values in own.items()}
    datasets["param_dict_table"] = np.rec.fromarrays([[0, -0.477], [1, 0]], names="log_eta,tabcorr_index")
    path = write_hdf5(tmp_path / "wp.hdf5", datasets, dict.fromkeys(groups, stated))
    assert import_tabcorr(path).dataset("profiles/log_eta").tolist() == [-0.477, 0]
    table = import_tabcorr(path, "tabcorr_0")
    assert table.source.endswith("group tabcorr_0 (log_eta = -0.477)") and table.mass_definition == "258b"
    assert "holds only for log_eta = -0.477" in table.attrs["notes"]


@pytest.mark.parametrize(("definition", "redshift", "overdensity"), [("vir", 2, 187), ("2500c", 0, 9058)])
def test_the_mass_function_is_drawn_beyond_tinkers_range(definition, redshift, overdensity):
    table = replace(load_table("dark_quest"), mass_definition=definition, redshift=redshift)
    (axes,) = mass_function_figure(table).axes
    assert f"do not cover {overdensity} times" in axes.get_title()
    assert axes.get_legend_handles_labels()[1] == ["table"]
