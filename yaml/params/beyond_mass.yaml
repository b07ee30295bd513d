# Red fractions that vary with halo mass (docs/extensions.md).
red_slope_cen: {prior: [-5, 10], ref: [3, 0.2],    proposal: 0.2}
red_slope_sat: {prior: [-3, 3],  ref: [0.6, 0.05], proposal: 0.05}
# With those, the SDSS data do not need the satellites' own concentration.
# log_eta: {prior: [-1.5, 1], ref: [-0.2, 0.05], proposal: 0.05}
