# The examples' sampler. It stops by itself.
cobaya_hodsim.Emcee:
  walkers: 96
  moves: {de: 0.3, jump: 0.7}
  burn_in: 1500
  effective_samples: 2000
  steps: 100000
