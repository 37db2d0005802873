sources = files(
  'convolution.pyx',
  'factorisation.pyx',
  'galerkin.pyx',
  'mean.pyx',
  'nystrom.pyx',
  'projection.pyx',
  'triangle.pyx',
)
bindings += 'fredholm'
