theory:
  cobaya_hodsim.HaloClustering:
    table: dark_quest_overlap
    thresholds:
    - -22
    - -21
    - -20
    - -19
    mass_integration: average
    redshift_space: false
    rescale_distances: false
    sample_redshifts: false
    stop_at_error: true
    speed: 30000
    version:
      cobaya_hodsim: 0.2.0
      table_hash: 877ac20d811a2f65
    params:
      n_g_22:
        derived: true
        latex: \bar n_g^{-22}
      n_g_21:
        derived: true
        latex: \bar n_g^{-21}
      n_g_20:
        derived: true
        latex: \bar n_g^{-20}
      n_g_19:
        derived: true
        latex: \bar n_g^{-19}
      f_sat_22:
        derived: true
        latex: f_\mathrm{sat}^{-22}
      f_sat_21:
        derived: true
        latex: f_\mathrm{sat}^{-21}
      f_sat_20:
        derived: true
        latex: f_\mathrm{sat}^{-20}
      f_sat_19:
        derived: true
        latex: f_\mathrm{sat}^{-19}
    input_params:
    - logMmin_22
    - sigma_logM_22
    - logM0_22
    - logM1p_22
    - alpha_22
    - logMmin_21
    - sigma_logM_21
    - logM0_21
    - logM1p_21
    - alpha_21
    - logMmin_20
    - sigma_logM_20
    - logM0_20
    - logM1p_20
    - alpha_20
    - logMmin_19
    - sigma_logM_19
    - logM0_19
    - logM1p_19
    - alpha_19
    - red_slope_cen
    - red_slope_sat
    output_params:
    - n_g_22
    - n_g_21
    - n_g_20
    - n_g_19
    - f_sat_22
    - f_sat_21
    - f_sat_20
    - f_sat_19
likelihood:
  cobaya_hodsim.Zehavi2011Colour:
    samples:
    - red_22
    - red_21
    - red_20
    - red_19
    - blue_22
    - blue_21
    - blue_20
    - blue_19
    covariance: auto
    radial_binning: average
    rp_min: 0
    rp_max: 40
    hartlap: true
    sim_volume: null
    n_g_relative_error: 0.05
    n_jackknife: null
    rp_edges: null
    cz_range: null
    red_fraction: null
    stop_at_error: true
    speed: 100000
    type: []
    version:
      cobaya_hodsim: 0.2.0
      covariance: smooth
      data_hash: 61b86ae01e3a297b
    input_params:
    - p_rs_22
    - p_rs_21
    - p_rs_20
    - p_rs_19
    output_params:
    - p_rc_22
    - p_rc_21
    - p_rc_20
    - p_rc_19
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
  n_g_22:
    derived: true
    latex: \bar n_g^{-22}
  n_g_21:
    derived: true
    latex: \bar n_g^{-21}
  n_g_20:
    derived: true
    latex: \bar n_g^{-20}
  n_g_19:
    derived: true
    latex: \bar n_g^{-19}
  f_sat_22:
    derived: true
    latex: f_\mathrm{sat}^{-22}
  f_sat_21:
    derived: true
    latex: f_\mathrm{sat}^{-21}
  f_sat_20:
    derived: true
    latex: f_\mathrm{sat}^{-20}
  f_sat_19:
    derived: true
    latex: f_\mathrm{sat}^{-19}
  p_rc_22:
    derived: true
    latex: p_\mathrm{rc}^{-22}
  p_rc_21:
    derived: true
    latex: p_\mathrm{rc}^{-21}
  p_rc_20:
    derived: true
    latex: p_\mathrm{rc}^{-20}
  p_rc_19:
    derived: true
    latex: p_\mathrm{rc}^{-19}
sampler:
  mcmc:
    sampler_type: mcmc
    supports_periodic_params: true
    burn_in: 0
    max_tries: 40d
    covmat: null
    covmat_params: null
    proposal_scale: 0.7
    output_every: 60s
    learn_every: 40d
    temperature: 1
    learn_proposal: true
    learn_proposal_Rminus1_max: 2.0
    learn_proposal_Rminus1_max_early: 30.0
    learn_proposal_Rminus1_min: 0.0
    max_samples: 60
    Rminus1_stop: 0.01
    Rminus1_cl_stop: 0.2
    Rminus1_cl_level: 0.95
    Rminus1_single_split: 4
    measure_speeds: false
    oversample_power: 0.4
    oversample_thin: true
    drag: false
    blocking:
    - - 1
      - - logMmin_22
        - sigma_logM_22
        - logM0_22
        - logM1p_22
        - alpha_22
        - logMmin_21
        - sigma_logM_21
        - logM0_21
        - logM1p_21
        - alpha_21
        - logMmin_20
        - sigma_logM_20
        - logM0_20
        - logM1p_20
        - alpha_20
        - logMmin_19
        - sigma_logM_19
        - logM0_19
        - logM1p_19
        - alpha_19
        - red_slope_cen
        - red_slope_sat
    - - 1
      - - p_rs_22
        - p_rs_21
        - p_rs_20
        - p_rs_19
    callback_function: import_module("cobaya_hodsim").ridge_jumps
    callback_every: 70
    seed: 1
    check_every: null
    oversample: null
    drag_limits: null
    fallback_covmat_scale: 4
    version: 3.6.2
output: mcmc_extended
version: 3.6.2
