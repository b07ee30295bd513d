# Table files, or patterns like grid/*.h5. They share their bins, and every cosmology has the same redshifts.
tables: null
# The grid's axes, out of Omega_m, Omega_b, h, n_s and sigma_8. null: all that differ between the tables.
parameters: null
# parameters: from the run's omegam, sigma8, H0, ombh2 and ns (or CLASS's names), as far as the axes need them.
# boltzmann: H0, omegam and sigma8 as CAMB or CLASS derive them; the rest from their inputs.
cosmology_from: parameters
# The redshift of every sample, unless HaloClustering has `sample_redshifts: true`. null: the tables' only one.
redshift: null
stop_at_error: true
speed: 30
