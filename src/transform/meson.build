sources = files(
  'transform.pyx',
)
bindings += 'transform'
