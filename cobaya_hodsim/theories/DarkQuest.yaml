# parameters: from the run's H0, ombh2, omch2 or omegam, ns, and sigma8 or As (or CLASS's names for them).
# boltzmann: H0, omegam and sigma8 as CAMB or CLASS derive them; the rest from their inputs.
cosmology_from: parameters
# The redshift of every sample, unless HaloClustering has `sample_redshifts: true`.
redshift: 0
# How halo clustering is interpolated between the simulated cosmologies. gaussian-process: as the emulator and
# the shipped table do; its 1% ripples give a posterior false peaks. quadratic: smooth, so better for sampling.
interpolation: gaussian-process
# Build tables only on a lattice of cosmologies, as they are reached, and interpolate between them: far faster in
# a long chain, for 1-2 GB. It needs `interpolation: quadratic`, and applies only if ombh2 and ns are fixed.
lattice: false
# hard-sphere: no two haloes overlap. none: only a halo's centre stays out of other haloes.
exclusion: hard-sphere
# The lowest log10 M200b, in Msun/h: from 10.0, in steps of 0.1.
log_mass_min: 10.6
# The width of a shell, in dex. The shipped table has 0.02, which is several times slower.
r_step: 0.05
stop_at_error: true
speed: 15
