sources = files(
  'circulant.pyx',
  'factored.pyx',
  'fft.pyx',
  'hybrid.pyx',
  'normals.pyx',
  'recursion.pyx',
  'route.pyx',
  'sampler.pyx',
)
bindings += 'simulation'
