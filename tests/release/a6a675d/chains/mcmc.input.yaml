theory:
  cobaya_hodsim.HaloClustering:
    table: dark_quest
    thresholds:
    - -22
    - -21
    - -20
    - -19
    smooth:
    - logMmin
    - sigma_logM
    - logM0
    - logM1p
    - alpha
    - p_rs
    pivot: -20.5
likelihood:
  cobaya_hodsim.Zehavi2011Luminosity:
    covariance: auto
  cobaya_hodsim.Zehavi2011Colour:
    covariance: auto
params:
  logMmin_a0:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.33
    - 0.01
    proposal: 0.005
    latex: a_0(\log M_\mathrm{min})
  logMmin_a1:
    prior:
    - -2
    - 2
    ref:
    - -0.85
    - 0.01
    proposal: 0.005
    latex: a_1(\log M_\mathrm{min})
  logMmin_a2:
    prior:
    - -1
    - 1
    ref:
    - 0.19
    - 0.01
    proposal: 0.005
    latex: a_2(\log M_\mathrm{min})
  sigma_logM_a0:
    prior:
    - 0.001
    - 5
    ref:
    - 0.44
    - 0.02
    proposal: 0.01
    latex: a_0(\sigma_{\log M})
  sigma_logM_a1:
    prior:
    - -2
    - 2
    ref:
    - -0.16
    - 0.02
    proposal: 0.01
    latex: a_1(\sigma_{\log M})
  sigma_logM_a2:
    prior:
    - 0.25
    - 3
    ref:
    - 0.5
    - 0.1
    proposal: 0.05
    latex: a_2(\sigma_{\log M})
  logM0_a0:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.24
    - 0.05
    proposal: 0.025
    latex: a_0(\log M_0)
  logM0_a1:
    prior:
    - -2
    - 2
    ref:
    - -0.54
    - 0.05
    proposal: 0.025
    latex: a_1(\log M_0)
  logM1p_a0:
    prior:
    - 10.65
    - 15.5
    ref:
    - 13.52
    - 0.01
    proposal: 0.005
    latex: a_0(\log M_1^\prime)
  logM1p_a1:
    prior:
    - -2
    - 2
    ref:
    - -0.72
    - 0.01
    proposal: 0.005
    latex: a_1(\log M_1^\prime)
  logM1p_a2:
    prior:
    - -1
    - 1
    ref:
    - 0.16
    - 0.01
    proposal: 0.005
    latex: a_2(\log M_1^\prime)
  alpha_a0:
    prior:
    - 0.001
    - 5
    ref:
    - 1.16
    - 0.01
    proposal: 0.005
    latex: a_0(\alpha)
  alpha_a1:
    prior:
    - -2
    - 2
    ref:
    - -0.2
    - 0.01
    proposal: 0.005
    latex: a_1(\alpha)
  alpha_a2:
    prior:
    - -1
    - 1
    ref:
    - 0.1
    - 0.01
    proposal: 0.005
    latex: a_2(\alpha)
  p_rs_a0:
    prior:
    - 0.01
    - 0.99
    ref:
    - 0.773
    - 0.004
    proposal: 0.002
    latex: a_0(p_\mathrm{rs})
  p_rs_a1:
    prior:
    - -0.3
    - 0.3
    ref:
    - -0.065
    - 0.004
    proposal: 0.002
    latex: a_1(p_\mathrm{rs})
  p_rs_a2:
    prior:
    - -0.2
    - 0.2
    ref:
    - 0.008
    - 0.004
    proposal: 0.002
    latex: a_2(p_\mathrm{rs})
sampler:
  mcmc:
    max_samples: 60
    seed: 1
    measure_speeds: false
    proposal_scale: 0.7
    callback_function: import_module("cobaya_hodsim").ridge_jumps
    callback_every: 70
output: mcmc
