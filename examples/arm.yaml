# A stepped solid arm, clamped at one end, that is pushed down, pushed sideways or twisted.
domain:
  size: [3, 1, 1.5]
  elements: [12, 4, 6]
  cutouts:
    - {x: [2, 3], z: [0.75, 1.5]}
supports:
  - where: {x: 0}
load_cases:
  - weight: 2
    loads:
      - where: {x: [2.5, 3], y: [0.25, 0.75], z: 0.75}
        force: [0, 0, -1]
  - loads:
      - where: {x: [2.25, 2.5], y: 0, z: [0.25, 0.5]}
        force: [0, 0.3, 0]
  - loads:
      - where: {x: 3, y: [0, 0.25], z: [0, 0.25]}
        force: [0, 0, 0.5]
      - where: {x: 3, y: [0.75, 1], z: [0, 0.25]}
        force: [0, 0, -0.5]
material:
  max_trace: 1
  volume_fraction: 0.25
