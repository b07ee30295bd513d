theory:
  cobaya_hodsim.HaloClustering:
    table: dark_quest_overlap
    thresholds:
    - -22
    - -21
    - -20
    - -19
likelihood:
  cobaya_hodsim.Zehavi2011Colour:
    covariance: auto
    n_g_relative_error: 0.05
params:
  logMmin_22:
    prior:
    - 10.65
    - 15.5
    ref:
    - 14.0
    - 0.03
    proposal: 0.015
    latex: \log M_\mathrm{min}^{-22}
  sigma_logM_22:
    prior:
    - 0.001
    - 5
    ref:
    - 0.55
    - 0.04
    proposal: 0.02
    latex: \sigma_{\log M}^{-22}
  logM0_22:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.6
    - 0.5
    proposal: 0.25
    latex: \log M_0^{-22}
  logM1p_22:
    prior:
    - 10.65
    - 15.5
    ref:
    - 14.95
    - 0.02
    proposal: 0.01
    latex: \log M_1^{\prime\,-22}
  alpha_22:
    prior:
    - 0.001
    - 5
    ref:
    - 2.0
    - 0.15
    proposal: 0.075
    latex: \alpha^{-22}
  logMmin_21:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.88
    - 0.03
    proposal: 0.015
    latex: \log M_\mathrm{min}^{-21}
  sigma_logM_21:
    prior:
    - 0.001
    - 5
    ref:
    - 0.66
    - 0.04
    proposal: 0.02
    latex: \sigma_{\log M}^{-21}
  logM0_21:
    prior:
    - 10.65
    - 15.5
    ref:
    - 11.85
    - 0.3
    proposal: 0.15
    latex: \log M_0^{-21}
  logM1p_21:
    prior:
    - 10.65
    - 15.5
    ref:
    - 13.93
    - 0.02
    proposal: 0.01
    latex: \log M_1^{\prime\,-21}
  alpha_21:
    prior:
    - 0.001
    - 5
    ref:
    - 1.28
    - 0.02
    proposal: 0.01
    latex: \alpha^{-21}
  logMmin_20:
    prior:
    - 10.65
    - 15.5
    ref:
    - 11.92
    - 0.02
    proposal: 0.01
    latex: \log M_\mathrm{min}^{-20}
  sigma_logM_20:
    prior:
    - 0.001
    - 5
    ref:
    - 0.2
    - 0.06
    proposal: 0.03
    latex: \sigma_{\log M}^{-20}
  logM0_20:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.16
    - 0.1
    proposal: 0.05
    latex: \log M_0^{-20}
  logM1p_20:
    prior:
    - 10.65
    - 15.5
    ref:
    - 13.18
    - 0.02
    proposal: 0.01
    latex: \log M_1^{\prime\,-20}
  alpha_20:
    prior:
    - 0.001
    - 5
    ref:
    - 1.09
    - 0.02
    proposal: 0.01
    latex: \alpha^{-20}
  logMmin_19:
    prior:
    - 10.65
    - 15.5
    ref:
    - 11.57
    - 0.04
    proposal: 0.02
    latex: \log M_\mathrm{min}^{-19}
  sigma_logM_19:
    prior:
    - 0.001
    - 5
    ref:
    - 0.46
    - 0.1
    proposal: 0.05
    latex: \sigma_{\log M}^{-19}
  logM0_19:
    prior:
    - 10.65
    - 15.5
    ref:
    - 11.1
    - 0.2
    proposal: 0.1
    latex: \log M_0^{-19}
  logM1p_19:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.81
    - 0.02
    proposal: 0.01
    latex: \log M_1^{\prime\,-19}
  alpha_19:
    prior:
    - 0.001
    - 5
    ref:
    - 1.08
    - 0.02
    proposal: 0.01
    latex: \alpha^{-19}
  p_rs_22:
    prior:
    - 0.01
    - 0.99
    ref:
    - 0.93
    - 0.02
    proposal: 0.02
    latex: p_\mathrm{rs}^{-22}
  p_rs_21:
    prior:
    - 0.01
    - 0.99
    ref:
    - 0.8
    - 0.01
    proposal: 0.01
    latex: p_\mathrm{rs}^{-21}
  p_rs_20:
    prior:
    - 0.01
    - 0.99
    ref:
    - 0.75
    - 0.01
    proposal: 0.01
    latex: p_\mathrm{rs}^{-20}
  p_rs_19:
    prior:
    - 0.01
    - 0.99
    ref:
    - 0.69
    - 0.01
    proposal: 0.01
    latex: p_\mathrm{rs}^{-19}
  red_slope_cen:
    prior:
    - -5
    - 10
    ref:
    - 3
    - 0.2
    proposal: 0.2
  red_slope_sat:
    prior:
    - -3
    - 3
    ref:
    - 0.6
    - 0.05
    proposal: 0.05
sampler:
  mcmc:
    max_samples: 60
    seed: 1
    measure_speeds: false
    proposal_scale: 0.7
    callback_function: import_module("cobaya_hodsim").ridge_jumps
    callback_every: 70
output: mcmc_extended
