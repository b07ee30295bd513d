# w_p, or delta_sigma: lensing in h M_sun/pc^2, which needs no pi_max.
statistic: w_p
# A file of r_p, the statistic and, if there is no covariance, errors: text, .npy, .npz, HDF5 or FITS.
data: null
# Which columns those are, by name or counted from 1, if the file does not say: [1, 2, 3], or
# {rp_min: 1, rp_max: 2, wp: 4}.
columns: null
# If the file does not say: its unit (Mpc/h), or those of r_p and w_p ([kpc, Mpc]); and comoving or physical.
units: null
frame: null
# The h that gave the distances, for a file in units without h.
fiducial_h: null
# Either threshold: -20 (or 10.2, or LRG), or bin: [-21, -20]. The Theory must have these thresholds.
threshold: null
bin: null
pi_max: null
# red, blue or cross (red x blue), with the observed red fraction of the bin. Needs a p_rs, as in p_rs_20.
colour: null
red_fraction: null
# A file of the covariance or of its inverse, and the first and last rows that are w_p, counted from 1, if it
# holds more: [1, 12].
covariance: null
inverse_covariance: null
covariance_block: null
# The bin edges in the data's unit, as a list or a file. With them the model is averaged over each bin, else
# taken at r_p.
rp_edges: null
# Scale cuts, in comoving Mpc/h like pi_max.
rp_min: null
rp_max: null
# The number density and its absolute error, in (h/Mpc)^3.
n_g: null
n_g_error: null
# true: the model may have more galaxies than n_g at no cost, as for an incomplete sample.
n_g_lower_limit: false
# Regions or mocks behind the covariance, for Hartlap's factor.
n_jackknife: null
hartlap: true
# The survey's volume and V_sim (null: the table's; false: none), for the factor 1 + V_data/V_sim, in (Mpc/h)^3.
volume: null
sim_volume: null
# The mean redshift, and the Omega_m that gave the distances: for physical units and the cosmological corrections.
redshift: null
fiducial_Omega_m: null
# For lensing: the sources' effective redshift, which rescale_distances needs; and the name of a parameter m that
# scales the model by 1 + m.
source_redshift: null
calibration: null
# What outputs call the sample.
name: null
# Several samples: {NAME: {options as above}, ...}. Options given out here apply to all of them, and a
# covariance out here is the joint one, with the samples' rows one after another.
samples: null
stop_at_error: true
speed: 100000
