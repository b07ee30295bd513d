# DESI quasars, of which only a few haloes have one. docs/occupations.md says where the files and the table come from.
theory:
  cobaya_hodsim.HaloClustering: {table: planck_z0.95.h5, thresholds: [QSO], occupation: incomplete, redshift_space: true}

likelihood:
  cobaya_hodsim.ProjectedClustering:
    threshold: QSO
    data: wp_QSO_0.8_1.1_cut.dat
    covariance: cov_wp_block.dat
    n_jackknife: 128
    redshift: 0.95
    pi_max: 40
    n_g: 3.05e-5
    n_g_error: 3.05e-6

params:
  logMmin_QSO: {prior: [11, 15], ref: [12.3, 0.1]}
  sigma_logM_QSO: {prior: [0.01, 1], ref: [0.4, 0.1]}
  logM0_QSO: {prior: [10.65, 14], ref: [12, 0.3]}
  logM1p_QSO: {prior: [11, 15.5], ref: [13.5, 0.2]}
  alpha_QSO: {prior: [0.2, 2], ref: [1, 0.1]}
  completeness_QSO: {prior: [0.0001, 1], ref: [0.02, 0.003]}

sampler: !defaults [sampler]
output: chains/desi_qso
