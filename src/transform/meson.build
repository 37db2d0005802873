sources = files(
  'adjoint.pyx',
  'bumping.pyx',
  'gradient.pyx',
  'linearisation.pyx',
  'routes.pyx',
  'sensitivities.pyx',
  'transform.pyx',
)
bindings += 'transform'
