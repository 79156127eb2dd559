"""Write clevis.step: the space that a clevis may fill, in millimetres.

Four bolts hold it through 9 mm holes, under 18 mm sockets for their heads. A 16 mm pin crosses the
slot that takes the rod's eye.
"""

from pathlib import Path

from netgen.occ import Box, Cylinder, Y, Z

body = Box((0, 0, 0), (100, 60, 50))
for x, y in [(12, 12), (88, 12), (12, 48), (88, 48)]:
    body -= Cylinder((x, y, 0), Z, r=4.5, h=8) + Cylinder((x, y, 8), Z, r=9, h=42)
body -= Box((30, 23, 20), (70, 37, 50)) + Cylinder((50, 0, 36), Y, r=8, h=60)
body.WriteStep(str(Path(__file__).with_name("clevis.step")))
