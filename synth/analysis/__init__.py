"""What a board does: margins against the spec, the verdict of ngspice, and the effect of real parts."""
