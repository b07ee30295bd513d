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
  mcmc:
    covmat: auto  # the shipped proposal
    callback_function: import_module("cobaya_hodsim").ridge_jumps  # crosses the HOD's curved ridges
    callback_every: 20d
    measure_speeds: false  # it would time the first nodes of the lattice
    oversample_power: 0
    proposal_scale: 1.2
    learn_proposal: false  # a learnt one steps off those ridges when the cosmology moves
    learn_every: 200d
    Rminus1_stop: 0.05
    output_every: 20s

output: chains/global_extended_cosmology
