sources = files(
  'context.pyx',
  'curve.pyx',
  'gauss.pyx',
  'graded.pyx',
  'legendre.pyx',
  'linalg.pyx',
  'matrix_exponential.pyx',
)
bindings += 'base'
