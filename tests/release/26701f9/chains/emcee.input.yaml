theory:
  cobaya_hodsim.HaloClustering:
    table: dark_quest
    thresholds:
    - -21
likelihood:
  cobaya_hodsim.Zehavi2011Threshold:
    covariance: auto
params:
  logMmin_21:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.8
    - 0.03
    proposal: 0.015
    latex: \log M_\mathrm{min}^{-21}
  sigma_logM_21:
    prior:
    - 0.001
    - 5
    ref:
    - 0.6
    - 0.05
    proposal: 0.025
    latex: \sigma_{\log M}^{-21}
  logM0_21:
    prior:
    - 10.65
    - 15.5
    ref:
    - 12.51
    - 0.2
    proposal: 0.1
    latex: \log M_0^{-21}
  logM1p_21:
    prior:
    - 10.65
    - 15.5
    ref:
    - 13.92
    - 0.03
    proposal: 0.015
    latex: \log M_1^{\prime\,-21}
  alpha_21:
    prior:
    - 0.001
    - 5
    ref:
    - 1.28
    - 0.03
    proposal: 0.015
    latex: \alpha^{-21}
sampler:
  cobaya_hodsim.Emcee:
    walkers: 16
    steps: 240
    burn_in: 200
    thin: 20
    seed: 1
    moves:
      de: 0.2
      jump: 0.8
output: emcee
