# A 40 m span under its deck load, in metres, newtons and pascals. The model is 1 m thick.
domain:
  size: [40, 10]
  elements: [64, 16]
supports:
  - where: {x: [0, 1.25], y: 0}       # the two abutments
  - where: {x: [38.75, 40], y: 0}
load_cases:
  - loads:
      - where: {x: [2.5, 37.5], y: 0}
        force: [0, -3.5e6]            # 100 kN/m
material:
  max_trace: 6.2e11                   # tr E of steel in plane stress
  volume_fraction: 0.2
