description: A dam breaks in a rotating canal, and the filter finds what is left
model: {name: canal}
initial: {case: dam, height: 50}
forecast: 6h
runs:
  uninitialized: {}
  dolph:
    filter: {span: 24h, stop_period: 18h}
