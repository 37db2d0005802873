sources = files(
  'rate_model.pyx',
  'shift.pyx',
)
bindings += 'rates'
