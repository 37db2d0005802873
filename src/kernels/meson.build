sources = files(
  'algebra.pyx',
  'bridge.pyx',
  'callback.pyx',
  'covariance.pyx',
  'covariance_grid.pyx',
  'exponential.pyx',
  'fractional.pyx',
  'incomplete_beta.pyx',
  'kernel.pyx',
  'mittag_leffler.pyx',
)
bindings += 'kernels'
