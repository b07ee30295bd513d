# Our best account of the SDSS data: 26 parameters, 97 data points. Haloes may overlap, and colours depend on halo mass.
# Each galaxy counts once: red and blue w_p, and each bin's density.
theory:
  cobaya_hodsim.HaloClustering:
    table: dark_quest_overlap
    thresholds: [-22, -21, -20, -19]

likelihood:
  cobaya_hodsim.Zehavi2011Colour:
    covariance: auto
    n_g_relative_error: 0.05

params: !defaults [params/hod, params/red_satellites, params/beyond_mass]

sampler:
  mcmc:
    covmat: auto  # the shipped proposal
    callback_function: import_module("cobaya_hodsim").ridge_jumps
    callback_every: 20d
    proposal_scale: 1.2
    learn_every: 200d
    Rminus1_stop: 0.05
    output_every: 20s

output: chains/global_extended
