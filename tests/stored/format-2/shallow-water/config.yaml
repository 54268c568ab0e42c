format: 2
model:
  name: shallow-water
  dt: 5min
  grid: {rows: 8, columns: 8, edges: periodic, spacing: 200000.0, f: 0.0001, beta: 0.0}
  relaxation: {cells: 4, time: 10min}
  physics: {source: 0.0, source_radius: 500000.0}
initial: {case: adjustment, depth: 5500.0, height: 100.0, radius: 300000.0}
forecast: 10min
runs:
  dolph:
    scheme: adiabatic
    filter: {kind: dolph, span: 1h, stop_period: 1h}
