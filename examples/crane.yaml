# A crane that lifts at one of two places, carries a light cabin, or stands in the wind.
# Solve it with --objective worst-case.
domain:
  size: [6, 5]
  elements: [36, 30]
  cutouts:
    - {x: [2, 6], y: [0, 3.5]}
supports:
  - where: {y: 0}
load_cases:
  - loads:
      - where: {x: [5.75, 6], y: 3.5}
        force: [0, -1]
  - loads:
      - where: {x: [4.25, 4.5], y: 3.5}
        force: [0, -1.6]
  - loads:
      - where: {x: [2.75, 3], y: 3.5}
        force: [0, -0.1]
  - loads:
      - where: {x: 0, y: [4.5, 5]}
        force: [1.6, 0]
material:
  max_trace: 1000
  volume_fraction: 0.3
