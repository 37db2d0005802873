sources = files(
  'complex_scattering.pyx',
  'riccati.pyx',
  'scattering.pyx',
  'value_function.pyx',
)
bindings += 'riccati'
