# The paper's cantilever. Its element counts force 3 x 1, although its text says 2 x 1.
# The load's size and position are inferred from the paper's compliances.
domain:
  size: [3, 1]
  elements: [150, 50]
supports:
  - where: {x: 0}
load_cases:
  - loads:
      - where: {x: [2.96, 3], y: 0}
        force: [0, -0.1606]
material:
  max_trace: 1
  min_trace: 1e-4
  volume_fraction: 1/3
