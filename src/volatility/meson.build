sources = files(
  'black.pyx',
  'carleman.pyx',
  'complex_riccati.pyx',
  'fourier.pyx',
  'implied.pyx',
  'one_state.pyx',
  'options.pyx',
  'stein_stein.pyx',
  'swaps.pyx',
)
bindings += 'volatility'
