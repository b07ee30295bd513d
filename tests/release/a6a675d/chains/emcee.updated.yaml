theory:
  cobaya_hodsim.HaloClustering:
    table: table.h5
    thresholds:
    - LRG
    occupation: incomplete
    mass_integration: average
    redshift_space: false
    rescale_distances: false
    sample_redshifts: false
    stop_at_error: true
    speed: 30000
    version:
      cobaya_hodsim: 0.2.0
      table_hash: 71ff177fe4a41a3a
    params:
      n_g_LRG:
        derived: true
        latex: \bar n_g^{\mathrm{LRG}}
      f_sat_LRG:
        derived: true
        latex: f_\mathrm{sat}^{\mathrm{LRG}}
    input_params:
    - logMmin_LRG
    - sigma_logM_LRG
    - logM0_LRG
    - logM1p_LRG
    - alpha_LRG
    - completeness_LRG
    - log_eta
    output_params:
    - logMh_LRG
    - bias_LRG
    - n_g_LRG
    - f_sat_LRG
likelihood:
  cobaya_hodsim.ProjectedClustering:
    data: null
    columns: null
    threshold: LRG
    bin: null
    pi_max: null
    colour: null
    red_fraction: null
    covariance: null
    covariance_block: null
    rp_edges: null
    rp_min: null
    rp_max: null
    n_g: null
    n_g_error: null
    n_jackknife: null
    hartlap: true
    volume: null
    sim_volume: null
    redshift: null
    fiducial_Omega_m: null
    name: null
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
    stop_at_error: true
    speed: 100000
    type: []
    version:
      cobaya_hodsim: 0.2.0
      covariance: diagonal
      data_hash: cc8890d36770fcb3
    input_params: []
    output_params: []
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
  logMh_LRG:
    derived: true
  bias_LRG:
    derived: true
  n_g_LRG:
    derived: true
    latex: \bar n_g^{\mathrm{LRG}}
  f_sat_LRG:
    derived: true
    latex: f_\mathrm{sat}^{\mathrm{LRG}}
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
