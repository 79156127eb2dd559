# A wall bracket that carries a pin in its hole, in millimetres, newtons and megapascals.
domain:
  mesh: bracket.msh                   # made by bracket_mesh.py
supports:
  - where: {group: wall}
load_cases:
  - loads:
      - where: {group: pin}
        force: [0, -500]
material:
  max_trace: 2.1e5                    # tr E of aluminium in plane stress
  volume_fraction: 0.35
