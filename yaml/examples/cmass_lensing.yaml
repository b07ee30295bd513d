# Omega_m and S_8 from the clustering and lensing of BOSS CMASS. It needs the `emulator` extra.
# docs/lensing.md says where the files come from.
theory:
  cobaya_hodsim.DarkQuest: {interpolation: quadratic, lattice: true, exclusion: none, redshift: 0.57, log_mass_min: 11.5}
  cobaya_hodsim.HaloClustering:
    table: provided
    thresholds: [CMASS]
    occupation: incomplete
    redshift_space: true
    rescale_distances: true

likelihood:
  cobaya_hodsim.ProjectedClustering:
    threshold: CMASS
    redshift: 0.57
    samples:
      clustering:
        data: wpNSdebiasedboss5003.txt
        inverse_covariance: icovtotv7corr_b5000000_N200_splitswp7_1_19_wp.sys
        pi_max: 80
        fiducial_Omega_m: 0.274
        n_g: 4.0e-4  # recalled: the files do not say
        n_g_error: 0.4e-4
      lensing:
        statistic: delta_sigma
        data: cmass_deltasigma_0.43_0.7.txt
        covariance: covar_matrix_smooth_cut_0.43_0.7.txt
        fiducial_Omega_m: 0.31
        source_redshift: 0.9  # assumed
        calibration: m_shear
        rp_min: 0.15  # stars and miscentring matter further in

params:
  logMmin_CMASS: {prior: [12, 14.5], ref: [12.9, 0.05]}
  sigma_logM_CMASS: {prior: [0.01, 1], ref: [0.4, 0.05]}
  logM0_CMASS: {prior: [11.5, 14.5], ref: [13, 0.1]}
  logM1p_CMASS: {prior: [12.5, 15.5], ref: [13.9, 0.05]}
  alpha_CMASS: {prior: [0.2, 2], ref: [1, 0.1]}
  completeness_CMASS: {prior: [0.2, 1], ref: [0.8, 0.03]}
  log_eta: {prior: [-1.5, 1], ref: [0, 0.1]}
  m_shear: {prior: {dist: norm, loc: 0, scale: 0.05}, latex: m}

  omegam: {prior: [0.18, 0.45], ref: [0.3, 0.003], drop: true, latex: '\Omega_\mathrm{m}'}
  sigma8: {prior: [0.5, 1.2], ref: [0.75, 0.02], latex: '\sigma_8'}
  H0: {prior: [55, 85], ref: [68, 0.5], latex: H_0}
  ombh2: 0.02242
  ns: 0.9665
  mnu: 0.06
  omch2: 'lambda omegam, H0, ombh2, mnu: omegam * (H0 / 100)**2 - ombh2 - mnu / 93.14'
  S8: {derived: 'lambda sigma8, omegam: sigma8 * (omegam / 0.3)**0.5', latex: S_8}

sampler:
  mcmc:
    callback_function: import_module("cobaya_hodsim").ridge_jumps
    callback_every: 20d
    measure_speeds: false  # it would time the first nodes of the lattice
    oversample_power: 0
    learn_every: 200d
    Rminus1_stop: 0.01
    output_every: 20s

output: chains/cmass_lensing
