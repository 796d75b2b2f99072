"""Read anyone's netlist.

Its lines become `cards`, and these a tree of `subcircuits`, each card cleaned (`dialects`, `expression`) and held to
what ngspice may be given (`safety`). `netlist` is the way in, and `hookup` finds and drives the input for a sweep.
"""
