format: 2
model:
  name: richardson
  dt: 5min
  grid:
    lat: [37.8, 59.4]
    lon: [-7.0, 29.0]
    rows: 13
    columns: 13
    interfaces: [11800.0, 7200.0, 4200.0, 2000.0]
  relaxation: {cells: 2, time: 10min}
  physics:
    drag: 0.0
    heating: [0.0]
    diffusion: 0.0
initial: {case: richardson-1910, extension: balanced, seed: 1}
forecast: 10min
runs:
  dolph:
    scheme: adiabatic
    filter: {kind: dolph, span: 1h, stop_period: 1h}
