sources = files(
  'assembly.pyx',
  'conditioned_brownian.pyx',
  'convolution.pyx',
  'curve_basis.pyx',
  'factorisation.pyx',
  'galerkin.pyx',
  'mean.pyx',
  'nystrom.pyx',
  'projection.pyx',
  'triangle.pyx',
)
