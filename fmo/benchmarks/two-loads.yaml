# The paper's beam with two load cases.
# The loads' size (sqrt(2) times that of the other benchmarks) and positions are inferred.
domain:
  size: [2, 1]
  elements: [100, 50]
supports:
  - where: {x: 0}
  - where: {x: 2}
load_cases:
  - loads:
      - where: {x: [0.98, 1.02], y: 1}
        force: [0, -0.227123]
  - loads:
      - where: {x: [0.98, 1.02], y: 0}
        force: [0, 0.227123]
material:
  max_trace: 1
  min_trace: 1e-4
  volume_fraction: 1/3
