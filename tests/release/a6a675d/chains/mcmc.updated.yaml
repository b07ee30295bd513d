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
    mass_integration: average
    redshift_space: false
    rescale_distances: false
    sample_redshifts: false
    stop_at_error: true
    speed: 30000
    version:
      cobaya_hodsim: 0.2.0
      table_hash: 9ac9da7a5d6725fb
    params:
      logMmin_22:
        derived: true
        latex: \log M_\mathrm{min}^{-22}
      logMmin_21:
        derived: true
        latex: \log M_\mathrm{min}^{-21}
      logMmin_20:
        derived: true
        latex: \log M_\mathrm{min}^{-20}
      logMmin_19:
        derived: true
        latex: \log M_\mathrm{min}^{-19}
      sigma_logM_22:
        derived: true
        latex: \sigma_{\log M}^{-22}
      sigma_logM_21:
        derived: true
        latex: \sigma_{\log M}^{-21}
      sigma_logM_20:
        derived: true
        latex: \sigma_{\log M}^{-20}
      sigma_logM_19:
        derived: true
        latex: \sigma_{\log M}^{-19}
      logM0_22:
        derived: true
        latex: \log M_0^{-22}
      logM0_21:
        derived: true
        latex: \log M_0^{-21}
      logM0_20:
        derived: true
        latex: \log M_0^{-20}
      logM0_19:
        derived: true
        latex: \log M_0^{-19}
      logM1p_22:
        derived: true
        latex: '{\log M_1^{\prime}}^{-22}'
      logM1p_21:
        derived: true
        latex: '{\log M_1^{\prime}}^{-21}'
      logM1p_20:
        derived: true
        latex: '{\log M_1^{\prime}}^{-20}'
      logM1p_19:
        derived: true
        latex: '{\log M_1^{\prime}}^{-19}'
      alpha_22:
        derived: true
        latex: \alpha^{-22}
      alpha_21:
        derived: true
        latex: \alpha^{-21}
      alpha_20:
        derived: true
        latex: \alpha^{-20}
      alpha_19:
        derived: true
        latex: \alpha^{-19}
      p_rs_22:
        derived: true
        latex: p_\mathrm{rs}^{-22}
      p_rs_21:
        derived: true
        latex: p_\mathrm{rs}^{-21}
      p_rs_20:
        derived: true
        latex: p_\mathrm{rs}^{-20}
      p_rs_19:
        derived: true
        latex: p_\mathrm{rs}^{-19}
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
    - logMmin_a0
    - logMmin_a1
    - logMmin_a2
    - sigma_logM_a0
    - sigma_logM_a1
    - sigma_logM_a2
    - logM0_a0
    - logM0_a1
    - logM1p_a0
    - logM1p_a1
    - logM1p_a2
    - alpha_a0
    - alpha_a1
    - alpha_a2
    - p_rs_a0
    - p_rs_a1
    - p_rs_a2
    output_params:
    - logMmin_22
    - logMmin_21
    - logMmin_20
    - logMmin_19
    - sigma_logM_22
    - sigma_logM_21
    - sigma_logM_20
    - sigma_logM_19
    - logM0_22
    - logM0_21
    - logM0_20
    - logM0_19
    - logM1p_22
    - logM1p_21
    - logM1p_20
    - logM1p_19
    - alpha_22
    - alpha_21
    - alpha_20
    - alpha_19
    - p_rs_22
    - p_rs_21
    - p_rs_20
    - p_rs_19
    - n_g_22
    - n_g_21
    - n_g_20
    - n_g_19
    - f_sat_22
    - f_sat_21
    - f_sat_20
    - f_sat_19
likelihood:
  cobaya_hodsim.Zehavi2011Luminosity:
    samples:
    - all_22
    - all_21
    - all_20
    - all_19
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
      cobaya_hodsim: 0.2.0
      covariance: smooth
      data_hash: 5633098ef7536af2
    input_params: []
    output_params: []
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
      data_hash: f1b459d850faec05
    input_params: []
    output_params:
    - p_rc_22
    - p_rc_21
    - p_rc_20
    - p_rc_19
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
  logMmin_22:
    derived: true
    latex: \log M_\mathrm{min}^{-22}
  logMmin_21:
    derived: true
    latex: \log M_\mathrm{min}^{-21}
  logMmin_20:
    derived: true
    latex: \log M_\mathrm{min}^{-20}
  logMmin_19:
    derived: true
    latex: \log M_\mathrm{min}^{-19}
  sigma_logM_22:
    derived: true
    latex: \sigma_{\log M}^{-22}
  sigma_logM_21:
    derived: true
    latex: \sigma_{\log M}^{-21}
  sigma_logM_20:
    derived: true
    latex: \sigma_{\log M}^{-20}
  sigma_logM_19:
    derived: true
    latex: \sigma_{\log M}^{-19}
  logM0_22:
    derived: true
    latex: \log M_0^{-22}
  logM0_21:
    derived: true
    latex: \log M_0^{-21}
  logM0_20:
    derived: true
    latex: \log M_0^{-20}
  logM0_19:
    derived: true
    latex: \log M_0^{-19}
  logM1p_22:
    derived: true
    latex: '{\log M_1^{\prime}}^{-22}'
  logM1p_21:
    derived: true
    latex: '{\log M_1^{\prime}}^{-21}'
  logM1p_20:
    derived: true
    latex: '{\log M_1^{\prime}}^{-20}'
  logM1p_19:
    derived: true
    latex: '{\log M_1^{\prime}}^{-19}'
  alpha_22:
    derived: true
    latex: \alpha^{-22}
  alpha_21:
    derived: true
    latex: \alpha^{-21}
  alpha_20:
    derived: true
    latex: \alpha^{-20}
  alpha_19:
    derived: true
    latex: \alpha^{-19}
  p_rs_22:
    derived: true
    latex: p_\mathrm{rs}^{-22}
  p_rs_21:
    derived: true
    latex: p_\mathrm{rs}^{-21}
  p_rs_20:
    derived: true
    latex: p_\mathrm{rs}^{-20}
  p_rs_19:
    derived: true
    latex: p_\mathrm{rs}^{-19}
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
      - - logMmin_a0
        - logMmin_a1
        - logMmin_a2
        - sigma_logM_a0
        - sigma_logM_a1
        - sigma_logM_a2
        - logM0_a0
        - logM0_a1
        - logM1p_a0
        - logM1p_a1
        - logM1p_a2
        - alpha_a0
        - alpha_a1
        - alpha_a2
        - p_rs_a0
        - p_rs_a1
        - p_rs_a2
    callback_function: import_module("cobaya_hodsim").ridge_jumps
    callback_every: 70
    seed: 1
    check_every: null
    oversample: null
    drag_limits: null
    fallback_covmat_scale: 4
    version: 3.6.2
output: mcmc
version: 3.6.2
