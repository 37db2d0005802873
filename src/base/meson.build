sources = files(
  'chebyshev_table.pyx',
  'complex_ldl.pyx',
  'context.pyx',
  'curve.pyx',
  'gauss.pyx',
  'graded.pyx',
  'interpolation.pyx',
  'ladder.pyx',
  'legendre.pyx',
  'linalg.pyx',
  'matrix_exponential.pyx',
  'weight.pyx',
)
bindings += 'base'
