# Three SDSS stellar-mass thresholds, side by side in one file. docs/occupations.md says where it comes from.
theory:
  cobaya_hodsim.HaloClustering: {table: dark_quest_overlap, thresholds: [10.6, 10.2, 9.8], quantity: '\log M_*'}

likelihood:
  cobaya_hodsim.ProjectedClustering:
    data: table_1.dat
    pi_max: 40  # assumed: the file does not say
    samples:
      above_9p8: {threshold: 9.8, columns: [1, 2, 3]}
      above_10p2: {threshold: 10.2, columns: [1, 4, 5]}
      above_10p6: {threshold: 10.6, columns: [1, 6, 7]}

params:  # there are no densities to hold the scatter
  logMmin_10p6: {prior: [10.9, 14], ref: [12.3, 0.05]}
  sigma_logM_10p6: 0.2
  logM0_10p6: {prior: [10.65, 14], ref: [12.3, 0.1]}
  logM1p_10p6: {prior: [11, 15], ref: [13.5, 0.05]}
  alpha_10p6: {prior: [0.2, 2], ref: [1, 0.03]}
  logMmin_10p2: {prior: [10.9, 14], ref: [11.8, 0.05]}
  sigma_logM_10p2: 0.2
  logM0_10p2: {prior: [10.65, 14], ref: [11.8, 0.1]}
  logM1p_10p2: {prior: [11, 15], ref: [13.1, 0.05]}
  alpha_10p2: {prior: [0.2, 2], ref: [1, 0.03]}
  logMmin_9p8: {prior: [10.9, 14], ref: [11.5, 0.05]}
  sigma_logM_9p8: 0.2
  logM0_9p8: {prior: [10.65, 14], ref: [11.5, 0.1]}
  logM1p_9p8: {prior: [11, 15], ref: [12.8, 0.05]}
  alpha_9p8: {prior: [0.2, 2], ref: [1, 0.03]}

sampler: !defaults [sampler]
output: chains/stellar_mass
