description: "For `dfi sweep`: the 1910 forecast with 40 draws of chart-reading errors (Lynch's Fig. 6)"
model: {name: richardson, dt: 300s}
initial: {case: richardson-1910}
forecast: 3h
diagnostics:
  point: {lat: 48.6, lon: 11}
  area: {lat: [45, 54], lon: [5, 17]}
runs:
  uninitialized: {}
  lanczos:
    filter: {kind: windowed, window: lanczos, span: 6h, cutoff_period: 6h}
  dolph:
    filter: {kind: dolph, span: 3h, stop_period: 3h}
sweep:
  initial.seed: [ 0,  1,  2,  3,  4,  5,  6,  7,  8,  9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19,
                 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39]
