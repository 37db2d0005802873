sources = files(
  'interpolation.pyx',
  'transform.pyx',
)
bindings += 'transform'
