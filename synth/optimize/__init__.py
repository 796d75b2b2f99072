"""One optimisation problem for any wiring, with one descent and one rounding.

`objective` is the cost: how far a sample of built boards falls short of the limits. `circuit` states it for a circuit's
values. `descent` takes damped Newton steps on it, and `rounding` moves from exact values to standard ones.
`coarse` is the cost for its last steps where those are long. `swapping` rounds a board with several outputs.
"""
