from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree
from scipy.stats import kstest

from cobaya_hodsim import Binning, ClusteringModel, Cosmology, HodsimError, Sample
from cobaya_hodsim.analysis.fitting_functions import FittingFunctions
from cobaya_hodsim.cli.main import main
from cobaya_hodsim.mocks.populate import make_mock
from cobaya_hodsim.model.galaxies import Galaxies
from cobaya_hodsim.model.projection import ProjectedStatistics
from cobaya_hodsim.simulations.readers.halos import Halos, read_halos, read_simulation

PAPER = FittingFunctions.published()
BINS = [(None, -22), (-22, -21), (-21, -20), (-20, -19)]


def made_up_halos(mass, box_size=300.0):
    position = np.random.default_rng(0).uniform(0, box_size, (len(mass), 3))
    halos = Halos(
        id=np.arange(len(mass)) * 3,
        position=position,
        mass=mass,
        scale_radius=None,
        box_size=box_size,
        cosmology=Cosmology(),
        redshift=0.0,
    )
    return replace(halos, scale_radius=halos.radius / 7)


@pytest.fixture(scope="module")
def halos():
    """n(> m) ∝ m^−0.9 from 1e11 to 1e15."""
    return made_up_halos(1e11 * np.linspace(10**-3.6, 1, 100_000) ** (-1 / 0.9))


def model_of(halos):
    """The fit's own model on the haloes' mass function, with unit profiles, so that its terms count pairs."""
    log_mass = np.log10(halos.mass)
    counts, edges = np.histogram(log_mass, 300)
    one, two = np.ones((300, 1)), np.zeros((300, 300, 1))
    statistics = ProjectedStatistics(
        edges, (edges[1:] + edges[:-1]) / 2, counts * 1.0, one, one, two, two, two
    )
    everyone = [Sample(faint, Binning.points(1, 1), bright=bright) for bright, faint in BINS]
    red = [
        replace(sample, colour="red", red_fraction=PAPER.red_fraction[sample.faint]) for sample in everyone
    ]
    params = {f"p_rs_{-faint}": PAPER.p_rs(faint) for _, faint in BINS}
    for _, faint in BINS:
        params |= dict(zip(Galaxies([faint]).roles, vars(PAPER.hod(faint)).values(), strict=True))
    model = ClusteringModel(lambda _: statistics, PAPER.thresholds, everyone + red)
    return model.predict(params), everyone, red


def check_against_model(halos, n_mocks):
    prediction, everyone, red = model_of(halos)
    mocks = [pd.DataFrame(make_mock(halos, seed=seed).columns) for seed in range(n_mocks)]
    for sample, red_sample in zip(everyone, red, strict=True):
        n, f_sat, terms = (
            prediction.n_g(sample),
            prediction.satellite_fraction(sample),
            prediction.terms(sample),
        )
        expected = {"all": n, "satellites": n * f_sat, "red satellites": n * f_sat * PAPER.p_rs(sample.faint)}
        expected |= {"cs pairs": terms["1h_cs"][0] * n * n / 2, "ss pairs": terms["1h_ss"][0] * n * n}
        if prediction.valid(red_sample):
            expected["red"] = prediction.n_g(red_sample)
        found = []
        for mock in mocks:
            own = mock[(mock.M_r <= sample.faint) & (mock.M_r > (sample.bright or -99))]
            hosts, number = np.unique(own.host_id[~own.is_central], return_counts=True)
            found.append(
                {
                    "all": len(own),
                    "red": own.is_red.sum(),
                    "satellites": number.sum(),
                    "red satellites": (own.is_red & ~own.is_central).sum(),
                    "cs pairs": number[np.isin(hosts, own.host_id[own.is_central])].sum(),
                    "ss pairs": (number * (number - 1)).sum(),
                }
            )
        found = pd.DataFrame(found)
        for name, value in expected.items():
            noise = max(found[name].sem(), 1 / n_mocks)
            # The model's mass bins move the expectation by a few parts in a thousand.
            assert abs(found[name].mean() - value) < 4 * noise + 0.004 * value, (sample.name, name)


def test_counts_and_one_halo_pairs_are_the_models(halos):
    check_against_model(halos, 12)


@pytest.mark.parametrize("box", ["big_r1", "big_r2", "small_r1"])
def test_mocks_of_real_boxes_have_the_models_counts(external, box):
    check_against_model(read_halos(external / "sims" / box / "out_0.parents.list"), 12)


def test_magnitudes_between_and_beyond_the_thresholds_follow_the_functions(halos):
    mock, log_mass = make_mock(halos, faint=-19.25).columns, np.log10(halos.mass)
    assert mock["M_r"].max() <= -19.25
    for magnitude in (-22.4, -21.6, -20.33, -19.25):
        hod, brighter = PAPER.unchecked_hod(magnitude), mock["M_r"] <= magnitude
        for kind, mean in ((True, hod.centrals(log_mass).sum()), (False, hod.satellites(log_mass).sum())):
            assert abs(np.sum(brighter & (mock["is_central"] == kind)) - mean) < 4 * mean**0.5


def test_where_hods_cross_the_occupation_stays_level():
    step = replace(
        PAPER["sigma_logM"], coefficients=np.array([0.8, -0.7, 0.3])
    )  # 1.5 when bright, 0.1 when faint
    functions = replace(PAPER, functions={**PAPER.functions, "sigma_logM": step})
    mock = make_mock(made_up_halos(np.full(50_000, 10**11.2)), functions, colour=False)
    highest = max(functions.hod(magnitude).centrals(11.2) for magnitude in np.linspace(-22, -19, 301))
    assert functions.hod(-19).centrals(11.2) < 0.01 * highest
    assert len(mock) / 50_000 == pytest.approx(highest, rel=0.06)
    assert any("cross" in note for note in mock.notes)


def offsets(mock, halos):
    position = np.column_stack([mock[axis] for axis in "xyz"])
    assert position.min() >= 0 and position.max() < halos.box_size
    host = np.searchsorted(halos.id, mock["host_id"])
    assert np.array_equal(halos.mass[host], mock["host_mass"])
    shift = (position - halos.position[host] + halos.box_size / 2) % halos.box_size - halos.box_size / 2
    return position, np.linalg.norm(shift, axis=1) / halos.radius[host]


def test_satellites_follow_nfw_around_their_centrals():
    halos = made_up_halos(np.full(200, 3e14), box_size=10.0)
    mock = make_mock(halos).columns
    x = offsets(mock, halos)[1]
    assert x[mock["is_central"]].max() < 1e-9 and mock["is_central"].sum() == 200

    def mass(y):
        return np.log(1 + y) - y / (1 + y)

    assert kstest(x[~mock["is_central"]], lambda x: mass(7 * x) / mass(7)).pvalue > 0.001


def test_satellites_sit_on_their_hosts_particles(external):
    box = external / "sims" / "big_r2"
    halos, snapshot = read_simulation(box / "out_0.parents.list", box / "snapshot_000.hdf5")
    mock = make_mock(halos, snapshot=snapshot).columns
    position, x = offsets(mock, halos)
    particles = KDTree(np.concatenate(list(snapshot.chunks())) % 80, boxsize=80)
    assert x.max() < 1.0001 and particles.query(position[~mock["is_central"]])[0].max() < 1e-5
    assert np.array_equal(mock["M_r"], make_mock(halos).columns["M_r"])


def test_cautions_and_refusals(halos):
    few = halos.select(np.arange(0, len(halos), 50))
    assert make_mock(few, faint=-20).notes == ()
    assert "outside the fitted range" in make_mock(few, faint=-18.5).notes[0]
    assert "are Mvir" in make_mock(replace(few, mass_definition="vir")).notes[0]
    assert "lacks faint centrals" in make_mock(few.select(few.mass > 1e12)).notes[0]
    assert len(make_mock(few.select(few.mass < 1.01e11), faint=-22.5)) == 0
    for options, message in [
        ({"faint": 19}, "absolute magnitude"),
        ({"faint": -16}, "--red-fraction -16"),
        ({"red_fraction": {-19.5: 0.3}}, "faint edge of a bin"),
        ({"seed": -1}, "seed"),
    ]:
        with pytest.raises(HodsimError, match=message):
            make_mock(few, **options)
    with pytest.raises(HodsimError, match="no scale radii"):
        make_mock(replace(few, scale_radius=None))


def test_the_command_is_seeded_and_both_formats_agree(halos, tmp_path, capsys):
    few = halos.select(np.arange(0, len(halos), 10))
    np.savez(
        tmp_path / "h.npz", position=few.position, M200b=few.mass, rs=few.scale_radius, pid=few.id * 0 - 1
    )
    common = f"mock --halos {tmp_path / 'h.npz'} --box-size 300 --omega-m 0.276 --redshift 0"

    def mock(name, flags=""):
        assert main(f"{common} -o {tmp_path / name} {flags}".split()) == 0
        if name.endswith("csv"):
            return pd.read_csv(tmp_path / name)
        with h5py.File(tmp_path / name) as file:
            assert file.attrs["box_size"] == 300 and "Table 3" in file.attrs["fitting_functions"]
            return pd.DataFrame({key: values[:] for key, values in file.items()})

    first = mock("a.h5")
    assert list(first) == ["x", "y", "z", "M_r", "is_red", "is_central", "host_id", "host_mass"]
    pd.testing.assert_frame_equal(mock("a.csv").astype(float), first.astype(float), rtol=1e-6, atol=1e-6)
    assert not first.equals(mock("b.h5", "--seed 1"))
    assert first.drop(columns="is_red").equals(mock("b.h5", "--no-colour --force"))
    assert mock("c.h5", "--faint -20").M_r.max() == pytest.approx(-20, abs=0.02)
    redder = mock("d.h5", "--red-fraction -19 0.8")
    assert redder.is_red[redder.M_r > -20].mean() == pytest.approx(0.8, abs=0.04)
    for name, message in (("a.h5", "--force"), ("a.txt", ".csv")):
        assert main(f"{common} -o {tmp_path / name}".split()) == 1
        assert message in capsys.readouterr().err
