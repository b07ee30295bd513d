# A shipped table's name, or the path of one made by `hodsim table`. `provided` takes it from the Theory
# cobaya_hodsim.DarkQuest or cobaya_hodsim.TableGrid, which follow the cosmology.
table: dark_quest
# Absolute magnitudes; or positive numbers such as log M*, larger being rarer; or names. Each needs the parameters of
# its occupation, named as in logMmin_21, logMmin_20p5 or logMmin_LRG. The derived n_g_21 and f_sat_21, and logMh_21 and
# bias_21 if you list them in params, are of the galaxies between -21 and the next rarer threshold.
thresholds: [-22, -21, -20, -19]
# zheng07, incomplete, elg or your own module.Class (docs/occupations.md); or one for each threshold, as in {LRG: zheng07}.
occupation: zheng07
# What figures call the thresholds, in LaTeX. null: M_r for magnitudes.
quantity: null
# Parameters that are smooth functions of threshold - pivot, as in [logMmin, sigma_logM, logM0, logM1p, alpha, p_rs].
# The run then gives their coefficients, logMmin_a0 and so on. A null pivot is -20.5, or the middle of positive thresholds.
smooth: null
pivot: null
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
