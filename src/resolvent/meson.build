sources = files(
  'eigenpairs.pyx',
  'forward_moments.pyx',
  'mixture_filter.pyx',
  'pairing.pyx',
  'pairing_trial.pyx',
  'pointwise.pyx',
  'resolvent.pyx',
  'section.pyx',
  'section_integrals.pyx',
  'section_samples.pyx',
  'state_filter.pyx',
)
bindings += 'resolvent'
