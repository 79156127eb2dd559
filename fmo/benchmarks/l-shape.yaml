# The paper's L-shape.
# The load's size and position are inferred from the paper's compliances.
domain:
  size: [1, 1]
  elements: [50, 50]
  cutouts:
    - {x: [0.5, 1], y: [0.5, 1]}
supports:
  - where: {y: 1}
load_cases:
  - loads:
      - where: {x: [0.96, 1], y: 0.5}
        force: [0, -0.1606]
material:
  max_trace: 1
  min_trace: 1e-4
  volume_fraction: 1/3
