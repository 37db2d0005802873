sources = files(
  'inversion.pyx',
  'law.pyx',
  'power_moment.pyx',
  'spectrum.pyx',
  'variates.pyx',
)
bindings += 'law'
