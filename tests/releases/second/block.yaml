domain: {size: [3, 1, 2], elements: [3, 1, 2], order: 2}
supports: [{where: {x: 0}}]
load_cases:
  - {loads: [{where: {x: 3}, force: [1, 2, -4]}]}
material: {youngs_modulus: 70e3, poisson_ratio: 0.33, model: free}
