# A stand-in with 2 load cases for the paper's Figure 8, whose set-up cannot be recovered.
domain:
  size: [2, 1]
  elements: [50, 25]
supports:
  - where: {x: 0}
load_cases:
  - loads:
      - where: {x: [1.96, 2], y: 0}
        force: [0, -0.1606]
  - loads:
      - where: {x: [1.96, 2], y: 1}
        force: [0, 0.1606]
material:
  max_trace: 1
  min_trace: 1e-4
  volume_fraction: 1/3
