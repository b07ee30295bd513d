# Red fractions that vary with halo mass, and the satellites' concentration over their halo's (docs/extensions.md).
# Delete a line to do without it.
red_slope_cen: {prior: [-5, 10],  ref: [2, 0.2],     proposal: 0.2}
red_slope_sat: {prior: [-3, 3],   ref: [0.4, 0.05],  proposal: 0.05}
log_eta:       {prior: [-1.5, 1], ref: [-0.2, 0.05], proposal: 0.05}
