# The paper's Michell beam.
# The load's size and position are inferred from the paper's compliances.
domain:
  size: [2, 1]
  elements: [100, 50]
supports:
  - where: {x: 0}
load_cases:
  - loads:
      - where: {x: 2, y: [0.48, 0.52]}
        force: [0, -0.1606]
material:
  max_trace: 1
  min_trace: 1e-4
  volume_fraction: 1/3
