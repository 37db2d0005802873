core_sources += files('interpolation.pyx', 'transform.pyx')
bindings += ['laplace']
