"""The table of the kinds of part, one row for each: how it is sold, and how it is drawn.

What a part does in a circuit, with its letter, noun and unit, is its class in `spice.circuit`. The makers' series that
it is ordered from are in `sold.toml`, under the same letter.
"""

import math
from dataclasses import dataclass

from spice.circuit import Capacitor, Inductor, Resistor

Span = tuple[float, float]  # These are the lowest and the highest value, in the part's unit.
Stroke = tuple[tuple[float, float], ...]  # A line passes through these points.


@dataclass(frozen=True, kw_only=True)
class Look:
    """A part's symbol. Lengths are in grid steps, from its centre."""

    reach: int  # Its pins lie this far out.
    body: tuple[float, float]  # Labels keep this far away, along it and across it.
    schemdraw: tuple[str, float]  # These are the name of schemdraw's element, and its scale.
    ltspice: tuple[str, tuple[int, int], int]  # These are the stock symbol's name, its first pin and its length.
    kicad: tuple[Stroke, ...]  # These draw it upright, and its leads start where they end.
    kicad_pen: float = 0.1  # They are this wide.


@dataclass(frozen=True, kw_only=True)
class Kind:
    """Tolerances are fractions. `Parts` may override `series`, `tolerance` and `usual`."""

    series: str  # A design takes its values from this series.
    tolerance: float  # It buys them at this tolerance.
    usual: Span  # It keeps them within this range.
    sold: Span  # Parts that are fit for a filter are sold within this range.
    widest: Span  # No real part lies outside this range.
    typical: float  # This value has an impedance of some kilohms at 1 kHz.

    made: tuple[str, ...]  # A maker's series in `sold.toml` has the values of these.
    standard: tuple[str, ...]  # A value in none of these cannot be ordered.
    finest: str  # No finer series is commonly stocked.
    tight: float  # This is the tightest tolerance that is commonly sold.
    tight_span: Span  # Parts come so tight within this range.

    # These describe a part that `sold.toml` lacks. A capacitor's depend on its dielectric, and are in `materials`.
    material: str = ""
    grades: tuple[float, ...] = ()  # It is made in these tolerances, the loosest first.
    price: float = 0.0  # This is a rough price in US dollars.

    chip: str  # KiCad's footprints for chips have names that start so.
    axial: str  # This is KiCad's footprint for one with wires.
    look: Look

    def is_real(self, value: float) -> bool:
        """True if some part has such a value."""
        return self.widest[0] <= value <= self.widest[1]


KINDS = {
    Resistor.kind: Kind(
        series="E96",
        tolerance=0.01,
        usual=(100.0, 1e6),
        sold=(1.0, 10e6),
        widest=(0.1, 1e11),
        typical=1e4,
        made=("E24", "E96"),
        standard=("E24", "E96", "E192"),
        finest="E96",
        tight=0.001,
        tight_span=(1.0, 2.2e6),  # These are thin film.
        material="thin film",
        grades=(0.05, 0.01, 0.005, 0.001, 0.0005, 0.0002, 0.0001),
        price=0.05,
        chip="Resistor_SMD:R",
        axial="Resistor_THT:R_Axial_DIN0207_L6.3mm_D2.5mm_P10.16mm_Horizontal",
        look=Look(
            reach=3,
            body=(1.2, 0.6),
            schemdraw=("Resistor", 2.2),
            ltspice=("res", (1, 1), 5),
            kicad=(((-0.4, 1), (0.4, 1), (0.4, -1), (-0.4, -1), (-0.4, 1)),),
        ),
    ),
    Capacitor.kind: Kind(
        series="E12",
        tolerance=0.05,
        usual=(100e-12, 1e-6),
        sold=(4.7e-12, 10e-6),  # These are the steady ones, from C0G to film.
        widest=(1e-13, 0.1),
        typical=1e-8,
        made=("E24",),
        standard=("E24",),
        finest="E24",
        tight=0.01,
        tight_span=(10e-12, 10e-6),  # These are C0G or PP.
        chip="Capacitor_SMD:C",
        axial="Capacitor_THT:C_Axial_L12.0mm_D6.5mm_P15.00mm_Horizontal",
        look=Look(
            reach=2,
            body=(0.5, 0.7),
            schemdraw=("Capacitor", 2.8),
            ltspice=("cap", (1, 0), 4),
            kicad=(((-0.7, 0.25), (0.7, 0.25)), ((-0.7, -0.25), (0.7, -0.25))),
            kicad_pen=0.16,
        ),
    ),
    Inductor.kind: Kind(
        series="E12",
        tolerance=0.05,
        usual=(2.2e-9, 0.1),
        sold=(2.2e-9, 0.1),
        widest=(1e-10, 1e3),
        typical=1.0,
        made=("E12",),
        standard=("E24",),
        finest="E24",
        tight=0.02,
        tight_span=(5e-9, 10e-6),  # These are wire-wound chips.
        material="wire-wound",
        grades=(0.2, 0.1, 0.05, 0.02),
        price=0.5,
        chip="Inductor_SMD:L",
        axial="Inductor_THT:L_Axial_L7.0mm_D3.3mm_P10.16mm_Horizontal_Fastron_MICC",
        look=Look(
            reach=3,
            body=(1.4, 0.6),
            schemdraw=("Inductor", 2.8),
            ltspice=("ind", (1, 1), 5),
            kicad=(tuple((0.3 * abs(math.sin(k * math.pi / 8)) ** 0.6, 1 - k / 16) for k in range(33)),),
        ),
    ),
}
