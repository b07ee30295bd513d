# eBOSS emission-line galaxies. docs/occupations.md says where the file and the table come from.
theory:
  cobaya_hodsim.HaloClustering: {table: planck_z0.75.h5, thresholds: [ELG], occupation: elg, redshift_space: true}

likelihood:
  cobaya_hodsim.ProjectedClustering: {threshold: ELG, data: wp_elg_z08.csv, redshift: 0.75, pi_max: 20}

params:  # eight points without a density hold few of them
  A_c_ELG: 0.05
  logMc_ELG: {prior: [10.8, 13.5], ref: [11.6, 0.1]}
  sigma_M_ELG: {prior: [0.1, 1], ref: [0.3, 0.05]}
  gamma_ELG: 2
  logM0_ELG: 11.2
  logM1p_ELG: {prior: [12.5, 16], ref: [14.5, 0.2]}
  alpha_ELG: 1

sampler: !defaults [sampler]
output: chains/eboss_elg
