# A shipped table's name, or the path of one made by `hodsim table`. `provided` takes it from the Theory
# cobaya_hodsim.DarkQuest or cobaya_hodsim.TableGrid, which follow the cosmology.
table: dark_quest
# Absolute magnitudes M_r. Each needs logMmin, sigma_logM, logM0, logM1p and alpha, named as in logMmin_21
# (-20.5 is _20p5). The derived n_g_21 and f_sat_21 are of the galaxies between -21 and the next brighter one.
thresholds: [-22, -21, -20, -19]
# average: the mean occupation of each mass bin, smooth in every parameter.
# centre: the paper's sum at bin centres, which has steps when sigma_logM is under the bin width.
mass_integration: average
# Corrections that the paper leaves out (docs/cosmology.md).
# The redshift-space distortion left by a finite pi_max (van den Bosch et al. 2013).
redshift_space: false
# Rescale r_p, w_p and n_g from the distances that the data assumed to the table's (More 2013).
rescale_distances: false
# Each sample at its own mean redshift; needs `table: provided`.
sample_redshifts: false
stop_at_error: true
speed: 30000
