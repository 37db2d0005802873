sources = files(
  'credit.pyx',
  'default_density.pyx',
  'default_legs.pyx',
  'density_tables.pyx',
  'forward_rates.pyx',
  'hazard_cells.pyx',
  'hazard_fit.pyx',
  'quadratic_rate.pyx',
  'rate_model.pyx',
  'schedule.pyx',
  'shift.pyx',
)
bindings += 'rates'
