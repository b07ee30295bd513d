# The data of global_colour.yaml, with the paper's fitting functions as the model: 17 coefficients.
# Each threshold's parameters are derived columns. To add a bin, add its threshold here and its samples below.
theory:
  cobaya_hodsim.HaloClustering:
    table: dark_quest  # emulator-derived; or the path of your own
    thresholds: [-22, -21, -20, -19]
    smooth: [logMmin, sigma_logM, logM0, logM1p, alpha, p_rs]
    pivot: -20.5

likelihood:
  cobaya_hodsim.Zehavi2011Luminosity:
    covariance: auto
  cobaya_hodsim.Zehavi2011Colour:
    covariance: auto

params: !defaults [params/smooth]

sampler:
  mcmc:
    covmat: auto  # the shipped proposal
    callback_function: import_module("cobaya_hodsim").ridge_jumps
    callback_every: 20d
    proposal_scale: 1.2
    learn_every: 200d
    Rminus1_stop: 0.05
    output_every: 20s

output: chains/global_smooth
