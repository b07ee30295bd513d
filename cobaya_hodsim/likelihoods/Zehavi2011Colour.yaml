# A bin is named by its faint edge: red_22 to red_17, and blue likewise. Each needs its p_rs, as in p_rs_21.
samples: [red_22, red_21, red_20, red_19, blue_22, blue_21, blue_20, blue_19]
# auto: jackknife if cobaya-install has fetched the matrices, else smooth.
# smooth: the published errors with modelled correlations. diagonal: the errors alone, for tests only.
covariance: auto
# average: over each annulus. centre: at its pair-weighted radius. printed: at the two-digit radii.
radial_binning: average
# Scale cuts in Mpc/h.
rp_min: 0
rp_max: 40
# Debias the inverse covariance by 1 - (n_points + 1) / (n_jackknife - 1).
hartlap: true
# V_sim in the factor 1 + V_data/V_sim, in (Mpc/h)^3. null: the table's. false: no such factor.
sim_volume: null
# With a value such as 0.05, each bin's density is fitted too: for a run without Zehavi2011Luminosity.
n_g_relative_error: null
# The options below replace figures that are recalled or inferred (docs/data.md); null keeps ours.
n_jackknife: null
rp_edges: null  # 14 edges
cz_range: null  # by sample, in km/s, as in {red_20: [12600, 19250]}
red_fraction: null  # by the bin's faint edge, as in {-21: 0.62}
stop_at_error: true
speed: 100000
