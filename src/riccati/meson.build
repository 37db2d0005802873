sources = files(
  'approximation.pyx',
  'complex_scattering.pyx',
  'measure.pyx',
  'riccati.pyx',
  'scattering.pyx',
  'state_space.pyx',
  'value_function.pyx',
)
bindings += 'riccati'
