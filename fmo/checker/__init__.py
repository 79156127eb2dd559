"""Checks a stored result's certificate in plain NumPy, with no code of the solver.

`feasibility`, `lower` and `upper`, over the products of `elements`, make up the `proof`.
`limited` has the proof for stated limits, self-weight and mirror planes.
`kinds` lists the materials, objectives and limits that they know. `result` and `part` compare the
proof with a summary's `claims`, and `records` the files with each other.
`polish` only proposes evidence, and need not be trusted.
"""
