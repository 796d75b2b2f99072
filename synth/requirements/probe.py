"""A circuit's noise, DC levels, input impedance and op-amp loads, for one set of values or many, with no ngspice."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spice.arrays import Array
from spice.circuit import Amplifier
from spice.opamp import FOUR_KT
from spice.solving.adjoint import Network, Solution
from spice.solving.loops import crossover_margins, loop_gains
from synth.requirements.operating import Operating
from synth.spec.filter import Band

STRAY = 2.5e-12  # These farads lie from each op-amp input to ground, on a board that is laid out with some care.
_CROSSOVERS = np.array([0.003, 0.04, 0.15, 0.45, 1.5])  # Loop gains are taken at these shares of the gain-bandwidth.
_OPEN = 1e15  # So many ohms stand for an input that does not load its source.
_STEP = 1e-5  # Slopes are taken over this step in the logarithm of a value.
# DC is solved at this share of the lowest frequency. Zero would leave a node between two capacitors undetermined.
_DC = 1e-9


@dataclass(frozen=True, eq=False)
class Probe:
    """It has a property for each figure, and a new figure can be built on the solutions `ac` and `dc`.

    `f` is a rising grid that holds both ends of `band`. `source` ohms ahead of the input are not the filter's.

    `values` is [..., part], or None for the circuit's own. A `sloped` one, of one circuit, can give `slopes`. With
    `origin`, it is that probe with each part nudged.
    """

    network: Network
    f: Array
    band: Band
    source: float = 0.0
    values: Array | None = None
    sloped: bool = False
    origin: "Probe | None" = None
    noise_band: Band | None = None  # The noise counts over this, where it is wider than `band`.

    @cached_property
    def ac(self) -> Solution:
        if self.origin:
            return self.origin.ac.nudged(_STEP)
        return self.network.solve(self.f, self.values, table=self.sloped)

    @cached_property
    def dc(self) -> Solution:
        if self.origin:
            return self.origin.dc.nudged(_STEP)
        return self.network.solve(_DC * self.f[:1], self.values, at_rest=True, table=self.sloped)

    @cached_property
    def _nudged(self) -> "Probe":
        """It holds this one weakly: in a cycle, their large arrays would wait for the garbage collector."""
        return Probe(
            self.network, self.f, self.band, self.source, origin=weakref.proxy(self), noise_band=self.noise_band
        )

    def slopes(self, figure: Callable[["Probe"], Array]) -> Array:
        """d figure / d ln value as [part, ...], for any function of a probe."""
        own = figure(self)
        return np.broadcast_to((figure(self._nudged) - own) / _STEP, (len(self.network.values), *np.shape(own)))

    @cached_property
    def _inside(self) -> slice:
        return self._points(self.noise_band or self.band)

    def _points(self, band: Band) -> slice:
        low, high = np.searchsorted(self.f, [band[0] * (1 - 1e-9), band[1] * (1 + 1e-9)])
        return slice(low, high)

    @cached_property
    def noise(self) -> Array:
        """V rms at the output, over the band."""
        models, f = [amp.model for amp in self.network.circuit.amplifiers], self.f[self._inside]
        thermal = FOUR_KT * self.ac.admittances[..., self._inside, :].real
        thermal[..., len(self.network.values) :] = np.repeat([model.current_noise**2 for model in models], 2)
        voltage = np.array([model.noise_power(f) for model in models]).reshape(-1, len(f)).T
        reach = np.abs(self.ac.transfers[..., self._inside, -1, :]) ** 2
        edges = thermal.shape[-1]
        density = (reach[..., :edges] * thermal).sum(axis=-1) + (reach[..., edges:] * voltage).sum(axis=-1)
        return np.sqrt(np.trapezoid(density * f, np.log(f), axis=-1))

    @property
    def input_noise(self) -> Array:
        """The white noise at the input that would give `noise`, in V^2/Hz."""
        f, power = self.f[self._inside], np.abs(self.ac.gain[..., self._inside]) ** 2
        return self.noise**2 / np.trapezoid(power * f, np.log(f), axis=-1)

    @cached_property
    def offsets(self) -> Array:
        """The worst DC shift of each op-amp output and last of the circuit's, with every error at its worse sign."""
        amplifiers, first = self.network.circuit.amplifiers, len(self.network.values)
        vos, ib, ios = np.array([(a.model.vos, a.model.ib, a.model.ios) for a in amplifiers]).reshape(-1, 3).T
        reach, last = self.dc.transfers[..., 0, :, :].real, first + 2 * len(amplifiers)
        plus, minus = reach[..., first:last:2], reach[..., first + 1 : last : 2]
        return np.abs(reach[..., last:]) @ vos + np.abs(plus + minus) @ ib + np.abs(plus - minus) @ ios / 2

    @property
    def offset(self) -> Array:
        return self.offsets[..., -1]

    @property
    def level_slopes(self) -> Array:
        """The volts that each of those outputs moves at DC for a unit of ln value, as [..., output, part]."""
        count = len(self.network.values)
        through = (self.dc.admittances[..., 0, :count] * self.dc.voltages[..., 0, :count])[..., None, :]
        return (self.network.powers * through * self.dc.transfers[..., 0, :, :count]).real

    def shifts(self, tolerances: Array) -> Array:
        """How far these tolerances of the parts can move each of those outputs at DC."""
        return np.abs(self.level_slopes) @ tolerances

    @property
    def levels(self) -> Array:
        """The nominal DC voltage of each op-amp output, and last of the circuit's."""
        return self.dc.voltages[..., 0, -1 - len(self.network.outputs) :].real

    @cached_property
    def _pins(self) -> tuple[list[Amplifier], list[int]]:
        """For each op-amp output: its op-amp, and the place among the voltages of that op-amp's + input."""
        amplifiers, first = self.network.circuit.amplifiers, len(self.network.values)
        owners = [k for k, amp in enumerate(amplifiers) for _ in amp.outputs]
        return [amplifiers[k] for k in owners], [first + 2 * k for k in owners]

    @cached_property
    def operating(self) -> Operating:
        """Where each op-amp rests."""
        owners, plus = self._pins
        rails = {source.node: source.dc for source in self.network.circuit.sources}
        return Operating(
            tuple(amp.designator for amp in owners),
            tuple(amp.model for amp in owners),
            tuple((rails.get(amp.low, -np.inf), rails.get(amp.high, np.inf)) for amp in owners),
            self.dc.voltages[..., 0, plus].real,
            self.levels[..., :-1],
            self.offsets[..., :-1],
            self.network.leaving(self.dc, self.network.outputs)[..., 0, :].real,
        )

    @cached_property
    def pin_signals(self) -> tuple[Array, Array, Array]:
        """The voltage at each op-amp's input and output, and its current, as [..., frequency, output]."""
        voltages, outputs = self.ac.voltages, self.network.outputs
        swings, currents = voltages[..., -1 - len(outputs) : -1], self.network.leaving(self.ac, outputs)
        return voltages[..., self._pins[1]], swings, currents

    @cached_property
    def largest_inputs(self) -> Array:
        """As `Operating.largest_inputs` gives them."""
        return self.operating.largest_inputs(self.f, *self.pin_signals)

    @cached_property
    def zin(self) -> Array:
        """The least magnitude of the input impedance over the band. A current input has none to speak of."""
        sources = self.network.circuit.sources
        if not all(source.holds_node for source in sources):
            return np.full(self.ac.gain.shape[:-1], _OPEN)
        drawn = self.network.leaving(self.ac, [s.node for s in sources]) @ np.array([s.ac for s in sources])
        return np.abs(1 / (drawn[..., self._points(self.band)] + 1e-15) - self.source).min(axis=-1)

    @cached_property
    def current(self) -> Array:
        """From the busier rail at rest: the op-amps' own, what their outputs pass, and what dividers draw."""
        circuit = self.network.circuit
        feeds = [*self.network.outputs, *(source.node for source in circuit.sources if not source.ac)]
        given = self.network.leaving(self.dc, feeds)[..., 0, :].real
        split = any(source.dc < 0 and not source.ac for source in circuit.sources)
        most = np.maximum(given.clip(0).sum(axis=-1), -given.clip(max=0).sum(axis=-1) * split)
        return sum(amp.model.quiescent for amp in circuit.amplifiers) + np.round(most, 12)

    @cached_property
    def peaks(self) -> Array:
        """The largest gain at any frequency to each op-amp output, and last to the circuit's."""
        return np.abs(self.ac.voltages[..., -1 - len(self.network.outputs) :]).max(axis=-2)

    @property
    def blocked_gain(self) -> Array:
        """The largest gain to an op-amp at the lowest frequency, less the output's: DC that is amplified in vain."""
        gains = np.abs(self.ac.voltages[..., 0, -1 - len(self.network.outputs) :])
        return gains.max(axis=-1) - gains[..., -1]

    @cached_property
    def loads(self) -> Array:
        """For each op-amp output, the resistance that would draw its peak current from the largest swing of any."""
        drawn = np.abs(self.network.leaving(self.ac, self.network.outputs)).max(axis=-2)
        return self.peaks.max(axis=-1, keepdims=True) / (drawn + 1e-15)

    @property
    def stray_error(self) -> Array:
        """The most that a board's strays change the gain, to first order, as a share of its peak."""
        inputs, gain = slice(len(self.network.values), self.ac.admittances.shape[-1]), self.ac.gain
        slope = (self.ac.voltages[..., inputs] * self.ac.transfers[..., -1, inputs]).sum(axis=-1)
        change = (2j * np.pi * self.f * STRAY * slope * gain.conj()).real
        return np.abs(change).max(axis=-1) / np.abs(gain).max(axis=-1) ** 2

    @cached_property
    def _at_crossover(self) -> Solution:
        f = _CROSSOVERS * self.network.circuit.amplifiers[0].model.gbw
        return self.network.strayed(STRAY).solve(f, self.values, table=True)

    @property
    def phase_margins(self) -> Array:
        """Roughly, in degrees for each op-amp, with a board's strays. Empty for op-amps of unlimited speed."""
        amplifiers = self.network.circuit.amplifiers
        if not amplifiers or amplifiers[0].model.gbw == np.inf:
            return np.zeros(0)
        nudge = _STEP if self.origin else 0
        return crossover_margins(loop_gains((self.origin or self)._at_crossover, len(amplifiers), nudge))
