domain: {size: [3, 1], elements: [18, 6], thickness: 2}
supports: [{where: {x: 0}}]
load_cases:
  - {weight: 3, loads: [{where: {x: 3, y: [0, 0.34]}, force: [30, -100]}]}
  - {loads: [{where: {x: 3, y: [0, 0.34]}, force: [900, 5]}]}
material: {youngs_modulus: 210e3, poisson_ratio: 0.3, model: isotropic, volume_fraction: 0.6}
regions: [{where: {x: [2.8, 3], y: [0, 0.34]}, fill: solid}]
