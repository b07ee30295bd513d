theory:
  cobaya_hodsim.HaloClustering:
    table: table.h5
    thresholds:
    - LRG
    occupation: incomplete
likelihood:
  cobaya_hodsim.ProjectedClustering:
    threshold: LRG
    samples:
      w_p:
        data: w_p.txt
        statistic: w_p
        pi_max: 40
        n_g: 0.0005
        n_g_error: 5.0e-05
      delta_sigma:
        data: delta_sigma.txt
        statistic: delta_sigma
params:
  logMmin_LRG:
    prior:
    - 12.600000000000001
    - 13.0
  sigma_logM_LRG:
    prior:
    - 0.39999999999999997
    - 0.8
  logM0_LRG:
    prior:
    - 12.3
    - 12.7
  logM1p_LRG:
    prior:
    - 13.700000000000001
    - 14.1
  alpha_LRG:
    prior:
    - 1.0
    - 1.4
  completeness_LRG:
    prior:
    - 0.3
    - 0.7
  log_eta:
    prior:
    - -0.5
    - 0.5
  logMh_LRG: null
  bias_LRG: null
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
