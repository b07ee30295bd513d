theory:
  cobaya_hodsim.HaloClustering:
    table: dark_quest
    thresholds:
    - -21
    mass_integration: average
    redshift_space: false
    rescale_distances: false
    sample_redshifts: false
    stop_at_error: true
    speed: 30000
    version:
      cobaya_hodsim: 0.1.0
      table_hash: 9ac9da7a5d6725fb
    params:
      n_g_21:
        derived: true
        latex: \bar n_g^{-21}
      f_sat_21:
        derived: true
        latex: f_\mathrm{sat}^{-21}
    input_params:
    - logMmin_21
    - sigma_logM_21
    - logM0_21
    - logM1p_21
    - alpha_21
    output_params:
    - n_g_21
    - f_sat_21
likelihood:
  cobaya_hodsim.Zehavi2011Threshold:
    samples: null
    covariance: auto
    radial_binning: average
    rp_min: 0
    rp_max: 40
    hartlap: true
    sim_volume: null
    n_jackknife: null
    rp_edges: null
    cz_range: null
    n_g: null
    n_g_relative_error: 0.05
    stop_at_error: true
    speed: 100000
    type: []
    version:
      cobaya_hodsim: 0.1.0
      covariance: smooth
      data_hash: 26fcdaf1a21feae7
    input_params: []
    output_params: []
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
  n_g_21:
    derived: true
    latex: \bar n_g^{-21}
  f_sat_21:
    derived: true
    latex: f_\mathrm{sat}^{-21}
sampler:
  cobaya_hodsim.Emcee:
    walkers: 16
    steps: 240
    burn_in: 200
    thin: 20
    moves:
      de: 0.2
      jump: 0.8
    effective_samples: null
    start_from: null
    seed: 1
    output_every: 15
    batch: true
    threads: null
    sampler_type: mcmc
    version: 3.1.6
    supports_periodic_params: false
output: emcee
version: 3.6.2
