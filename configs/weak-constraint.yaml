description: A twin experiment in 4D-Var, with the filter as a weak constraint or applied afterwards
model: {name: shallow-water, dt: 300s}
initial: {case: eddies, error: 0, slow_error: 10, seed: 0}   # the first guess; the truth comes with it
forecast: 12h
twin:
  window: 3h
  every: 1h
  count: 30                               # of the 1024 cells
  errors: {h: 3, u: 1, v: 1}              # of the observations, in m and m/s
  background_errors: {h: 10, u: 1.6, v: 1.6}   # about those of the first guess
  correlation: 3                          # cells
  seed: 0
  weights: [100, 1000, 100000]            # more weights, for the figure
runs:
  unconstrained:
    assimilation: {}
  constrained:
    assimilation:
      weight: 10000
      filter: {kind: dolph, span: 3h, stop_period: 3h}
  filtered-afterwards:
    assimilation: {}
    filter: {kind: dolph, span: 3h, stop_period: 3h}
