# The cosmology, under CAMB's names. The Dark Quest emulator adds its own limits, outside which the posterior
# is zero; those that bind here are 0.1078 < omch2 < 0.1318, and sigma8 below about 1.2.
omegam: {prior: [0.18, 0.45], ref: [0.275, 0.003], proposal: 0.003, drop: true, latex: '\Omega_\mathrm{m}'}
sigma8: {prior: [0.5, 1.2],   ref: [0.9, 0.01],   proposal: 0.005, latex: '\sigma_8'}
H0:     {prior: [55, 85],     ref: [73.2, 0.5],   proposal: 0.5, latex: 'H_0'}
# Fixed, at the paper's values.
ombh2: 0.02205
ns: 0.961
mnu: 0.06
omch2:
  value: 'lambda omegam, H0, ombh2, mnu: omegam * (H0 / 100)**2 - ombh2 - mnu / 93.14'
  latex: '\Omega_\mathrm{c} h^2'

# Narrower than the paper's limit of 5. A wider scatter puts most galaxies in haloes at the table's lowest mass,
# where their bias can offset any sigma8.
sigma_logM_22: {prior: [0.001, 1]}
sigma_logM_21: {prior: [0.001, 1]}
sigma_logM_20: {prior: [0.001, 1]}
sigma_logM_19: {prior: [0.001, 1]}
