# An aluminium lever that carries a motor: the least mass within a stress, a deflection and a
# frequency.
units: mm-N-MPa
domain: {size: [240, 80], elements: [60, 20], thickness: 8}
material: {youngs_modulus: 70 GPa, poisson_ratio: 0.33, mass_density: 2.7 g/cm3}
supports:
  - where: {x: 0}
regions:
  - {where: {x: [224, 240], y: [28, 52]}, fill: solid}
masses:
  - {where: {x: 240, y: [32, 48]}, mass: 2 kg}
load_cases:
  - name: lift
    loads: [{where: {x: 240, y: [32, 48]}, force: [0, 3 kN]}]
  - name: pull
    loads: [{where: {x: 240, y: [32, 48]}, force: [20 kN, 0]}]
  - name: landing
    acceleration: [0, -20 g]
limits:
  - {von_mises: 160}
  - {deflection: 1, where: {x: 240, y: [32, 48]}, along: y, cases: [lift]}
  - {frequency: 200 Hz}
manufacture:
  mirror: {y: 40}
