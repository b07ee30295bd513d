# BOSS CMASS1, a luminosity-cut sample. docs/occupations.md says where the files and the table come from.
theory:
  cobaya_hodsim.HaloClustering: {table: planck_z0.51.h5, thresholds: [CMASS1], redshift_space: true}

likelihood:
  cobaya_hodsim.ProjectedClustering:
    threshold: CMASS1
    data: wp_sig_z001.dat
    covariance: wp_cov_z001_z001.dat
    redshift: 0.51
    pi_max: 100
    n_g: 7.3e-5
    n_g_error: 7.3e-6

params:
  logMmin_CMASS1: {prior: [12, 15], ref: [13.7, 0.05]}
  sigma_logM_CMASS1: {prior: [0.01, 1.5], ref: [0.6, 0.05]}
  logM0_CMASS1: {prior: [10.65, 15], ref: [13, 0.3]}
  logM1p_CMASS1: {prior: [12, 16], ref: [14.6, 0.1]}
  alpha_CMASS1: {prior: [0.2, 3], ref: [1, 0.1]}

sampler: !defaults [sampler]
output: chains/boss_cmass1
