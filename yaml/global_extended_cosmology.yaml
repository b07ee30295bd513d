# global_extended.yaml with Omega_m, sigma_8 and H0 free, beside a measurement of H0: 29 parameters.
# It needs the `emulator` extra. docs/cosmology.md has its result and its limits.
theory:
  cobaya_hodsim.DarkQuest:
    interpolation: quadratic
    lattice: true  # keeps a varying cosmology on the batch path
    exclusion: none
    r_step: 0.04
  cobaya_hodsim.HaloClustering:
    table: provided
    thresholds: [-22, -21, -20, -19]
    redshift_space: true
    rescale_distances: true
    sample_redshifts: true

likelihood:
  cobaya_hodsim.Zehavi2011Colour:
    covariance: auto
    n_g_relative_error: 0.05
  H0.riess2020:

params: !defaults [params/hod, params/red_satellites, params/beyond_mass, params/cosmology]

sampler:
  cobaya_hodsim.Emcee:
    walkers: 128
    moves: {de: 0.2, jump: 0.8}
    burn_in: 3000
    thin: 100
    effective_samples: 1000  # stops here, well before the steps run out
    steps: 100000

output: chains/global_extended_cosmology
