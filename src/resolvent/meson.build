sources = files(
  'eigenpairs.pyx',
  'forward_moments.pyx',
  'pairing.pyx',
  'pointwise.pyx',
  'resolvent.pyx',
  'section.pyx',
  'section_integrals.pyx',
  'state_filter.pyx',
)
bindings += 'resolvent'
