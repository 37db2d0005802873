sources = files(
  'conditional_curve.pyx',
  'conditioning.pyx',
  'contour.pyx',
  'inversion.pyx',
  'law.pyx',
  'law_contracts.pyx',
  'law_questions.pyx',
  'power_moment.pyx',
  'quantile.pyx',
  'root_option.pyx',
  'spectrum.pyx',
  'spectrum_laplace.pyx',
  'variates.pyx',
)
bindings += ['history', 'law']
