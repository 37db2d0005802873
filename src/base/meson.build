sources = files(
  'breaks.pyx',
  'chebyshev_table.pyx',
  'complex_ldl.pyx',
  'context.pyx',
  'curve.pyx',
  'eigen.pyx',
  'gauss.pyx',
  'graded.pyx',
  'interpolation.pyx',
  'ladder.pyx',
  'legendre.pyx',
  'linalg.pyx',
  'matrix_exponential.pyx',
  'piece_fit.pyx',
  'resolver.pyx',
  'weight.pyx',
)
bindings += 'base'
