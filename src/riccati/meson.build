sources = files(
  'complex_scattering.pyx',
  'curve_filter.pyx',
  'mixture_rule.pyx',
  'modal.pyx',
  'modal_span.pyx',
  'modes.pyx',
  'riccati.pyx',
  'scattering.pyx',
  'solution.pyx',
  'value_function.pyx',
)
bindings += 'riccati'
