description: A small fast low, which a plain filter fills and a scale-selective one keeps
model: {name: shallow-water, dt: 45s}
initial: {case: storm, radius: 1.0e+5, speed: 20, wind: [30, 0], error: 5}
forecast: 1h
runs:
  uninitialized: {}
  plain:
    filter: {kind: windowed, window: lanczos, span: 3h, cutoff_period: 6h}
  selective:
    speed: 30                             # m/s; the fastest feature to spare
    filter: {kind: windowed, window: lanczos, span: 3h, cutoff_period: 6h}
