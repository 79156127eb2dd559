"""The proof for a problem with stated limits, self-weight or mirror planes.

`allowances` says what the limits ask. `gains` and `bound` give the lower bound. `stresses`,
`vibration` and `mirror` judge the design. `proof` joins them, and `readings` has each limit's row.
"""
