"""Write bracket.msh into the current folder. Needs the gmsh package."""

import gmsh

gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
geo = gmsh.model.geo

# The outline, with a round nose about the hole's centre. A point's fourth number is the mesh size.
centre = geo.addPoint(120, 60, 0)
corners = [geo.addPoint(x, y, 0, 5) for x, y in [(0, 0), (40, 0), (132, 44), (120, 80), (0, 80)]]
wall = geo.addLine(corners[4], corners[0])
outline = [
    wall,
    geo.addLine(corners[0], corners[1]),
    geo.addLine(corners[1], corners[2]),
    geo.addCircleArc(corners[2], centre, corners[3]),
    geo.addLine(corners[3], corners[4]),
]

# The hole in four arcs. The pin bears on the lower two.
rim = [geo.addPoint(x, y, 0, 2.5) for x, y in [(111, 60), (120, 51), (129, 60), (120, 69)]]
hole = [geo.addCircleArc(rim[i], centre, rim[(i + 1) % 4]) for i in range(4)]

plate = geo.addPlaneSurface([geo.addCurveLoop(outline), geo.addCurveLoop(hole)])
geo.synchronize()
gmsh.model.addPhysicalGroup(1, [wall], name="wall")
gmsh.model.addPhysicalGroup(1, hole[:2], name="pin")
gmsh.model.addPhysicalGroup(2, [plate], name="plate")

gmsh.option.setNumber("Mesh.RecombineAll", 1)
gmsh.model.mesh.generate(2)
gmsh.write("bracket.msh")
gmsh.finalize()
