"""Test benches for a vendor's op-amp model in ngspice. Each gives figures under the names that `OpAmp` takes."""

import contextlib
import math
import re
from dataclasses import dataclass

import numpy as np

from spice import ngspice
from spice.arrays import Array
from spice.errors import NetlistRefusedError, SpecError
from spice.macromodel import Macromodel
from spice.values import format_value

Figures = dict[str, float]
FAILURES = (NetlistRefusedError, ngspice.TimedOutError)

_TIMEOUT = 20
_MOST_OFFSET = 0.05  # A model with more volts of offset than this has broken down.
_MOST_CURRENT = 0.1  # So has one that draws more amperes than this at rest.
_READ_AT_LOSS = 0.03  # Speed and resistance are read where 1 / gain is this, since a filter depends on them there.
_NOISE = (0.2e-9, 5e-6)  # The white noise of any real op-amp lies between these, in V/rtHz.
_NOISE_HZ = (10, 100, 1e3, 1e4, 1e5)
_INPUT_FARADS = 100e-12  # This is far more than any input has.

# A follower. A source in its feedback wire gives the open-loop gain with its sign, and the inverting input's current.
# The 1G resistor keeps a wrongly wired model solvable.
_FOLLOWER = """Vin in mid DC 0 AC 0|Vloop back out DC 0 AC 1|Ipush mid out DC 0 AC 0|Rout out mid {load}
Xbench in back vp vn out part|Hsense sense 0 Vin 1"""


class NoFollowerError(SpecError):
    """The model runs, but not as an op-amp: its pins or its supply may be wrong."""


@dataclass(frozen=True)
class Bench:
    """A model on this total supply. Some find their operating point only on a `single` one, with a load."""

    model: Macromodel
    supply: float
    single: bool = False

    def run(self, circuit: str, commands: list[str]) -> list[dict[str, Array]]:
        half = self.supply / 2
        rails = f"Vmid mid 0 DC {self.middle}|Vp vp mid DC {half}|Vn vn mid DC -{half}|"
        lines = ["* bench", *re.split(r"[|\n]", rails + circuit), *self.model.lines("part"), ".end"]
        return ngspice.simulate("\n".join(lines), commands, timeout=_TIMEOUT)

    @property
    def middle(self) -> float:
        return self.supply / 2 if self.single else 0.0

    def _follow(self, commands: list[str]) -> list[dict[str, Array]]:
        return self.run(_FOLLOWER.format(load="100k" if self.single else "1G"), commands)

    def small_signal(self) -> Figures:
        """With `margin`, the follower's phase margin, and `minus_ohms`, the inverting input's impedance."""
        level, sweep = self.supply / 10, "ac dec 10 1m 100G"
        dc, loop, pushed, driven, nudged, moved = self._follow(
            [
                *("op", sweep),
                *("alter vloop ac = 0", "alter ipush ac = 1", sweep),
                *("alter ipush ac = 0", "alter vin ac = 1", sweep),
                *("dc vin 0 1n 1n", f"dc vin 0 {level * 1.01} {level / 10}"),
            ]
        )
        rest, high = (float(x["out"][-1]) - self.middle for x in (dc, moved))
        current = float(max(abs(dc["vp#branch"][0]), abs(dc["vn#branch"][0])))
        if not (abs(rest) < _MOST_OFFSET and abs(high - level) < _MOST_OFFSET + 0.02 * level):
            raise NoFollowerError(f"as a follower it gives {rest:.3g} V for 0 V and {high:.3g} V for {level:g} V")
        if not current < _MOST_CURRENT:
            raise NoFollowerError(f"at rest it draws {format_value(current, 'A', 2)}")
        f, loss = loop["frequency"].real, -loop["back"] / (loop["out"] + 1e-300) + 1e-300  # 1/A = 1/a0 + jf/gbw
        if not abs(loss[0]) < 0.1:
            raise NoFollowerError("its open-loop gain is under 10")
        if not loss[0].real + loss[0].imag > -1e-13:
            raise NoFollowerError("its inputs act as if swapped")
        a0, unity = min(1 / max(loss[0].real, 1e-12), 1e12), np.abs(loss) >= 1
        at = int((np.abs(loss) >= max(_READ_AT_LOSS, 3 / a0)).argmax()) if unity.any() else len(f) // 2
        gbw = f[at] / loss[at].imag if unity.any() and loss[at].imag > 0 else math.inf
        # As a last resort ngspice takes levels from a short transient, unsettled. A sweep's second point is exact.
        settled = {name: float(x[1]) for name, x in nudged.items()}
        plus, minus = settled["vin#branch"], settled["vloop#branch"]
        return {
            "a0": float(a0),
            "gbw": float(gbw),
            "rout": float(np.round(abs(pushed["out"][at] * (1 + 1 / loss[at])), 4)),
            "cin": max(0, float(np.round(-driven["vin#branch"][at].imag / (2 * math.pi * f[at]), 15))),
            "quiescent": abs(settled["vp#branch"]),
            "vos": round(abs(settled["out"] - settled["in"]), 9),
            "ib": round(abs(plus + minus) / 2, 16),
            "ios": round(abs(plus - minus), 16),
            "minus_ohms": float(abs(loop["back"][at] / (loop["vloop#branch"][at] + 1e-300))),
            **_crossover(loss, gbw),
        }

    def noise(self, gbw: float) -> Figures:
        """What it shows of the white voltage noise, its 1/f corner, and the current noise."""
        f = np.array([x for x in _NOISE_HZ if x <= max(gbw / 10, _NOISE_HZ[2])])
        found: Figures = {}
        with contextlib.suppress(*FAILURES):
            # One frequency a run: over a wide sweep ngspice keeps its first pivots, and large models lose every digit.
            commands = [*(f"noise v(out) vin lin 1 {x} {x}" for x in f), f"noise v(sense) vin lin 1 {f[2]} {f[2]}"]
            *voltages, current = self._follow(["alter vloop ac = 0", "alter vin ac = 1", *commands])
            power = np.array([run["inoise_spectrum"].real[0] for run in voltages]) ** 2
            if _NOISE[0] ** 2 < power[at := int(power.argmin())] < _NOISE[1] ** 2:  # This is false for NaN.
                excess = float(np.mean((power[:2] - power[at]) * f[:2]))  # This is white^2 times the corner.
                white = max(power[at] - excess / f[at], power[at] / 2)
                found |= {"voltage_noise": math.sqrt(white), "noise_corner": round(excess / white, 1)}
            if (amperes := float(current["onoise_spectrum"].real[0])) > 1e-17:
                found["current_noise"] = amperes
        return found

    def output_limits(self, load: float) -> Figures:
        """How near to each rail it gets. One that goes beyond a rail does not model this."""
        half, gaps = self.supply / 2, {}
        # An inverter keeps the inputs near the middle, and a sweep leads ngspice into the limit by small steps.
        circuit = f"Vin in mid DC 0|R1 in back {10 * load}|R2 back out {100 * load}|R3 out mid {load}"
        for name, sign in (("dropout", 1), ("dropout_low", -1)):
            with contextlib.suppress(*FAILURES):
                sweep = f"dc vin 0 {-sign * half / 8} {-sign * half / 160}"
                (dc,) = self.run(f"{circuit}|Xbench mid back vp vn out part", [sweep])
                if 0 < (reach := float((sign * (dc["out"] - self.middle)).max())) < half + _MOST_OFFSET:
                    gaps[name] = max(half - reach, 0)
        return {"dropout": max(gaps.values())} | gaps if gaps else {}

    def input_limits(self) -> Figures:
        """How near to each rail the inputs work, while the output stays in the middle."""
        half, gaps = self.supply / 2, {}
        circuit = "Vin in mid DC 0|Eshift back in out mid 1|Rout out mid 100k|Xbench in back vp vn out part"
        for name, sign in (("common_high", 1), ("common_low", -1)):
            with contextlib.suppress(*FAILURES):
                (dc,) = self.run(circuit, [f"dc vin 0 {sign * half} {sign * half / 50}"])
                bad = np.abs(dc["out"] - dc["out"][0]) > _MOST_OFFSET
                if bad.any() and abs(dc["out"][0] - self.middle) < _MOST_OFFSET:
                    gaps[name] = half - abs(float(dc["in"][bad.argmax() - 1]) - self.middle)
        return gaps

    def slew(self, gbw: float, load: float) -> Figures:
        """Whether a transient converges is partly luck, so a second one is tried."""
        for tick, sign in ((0.1 / min(gbw, 1e10), 1), (0.13 / min(gbw, 1e10), -1)):
            with contextlib.suppress(*FAILURES):
                return self._step(tick, sign * self.supply / 4, load)
        return {}

    def _step(self, tick: float, step: float, load: float) -> Figures:
        """The feedback is buffered, so that the step cannot reach the output through diodes between the inputs."""
        circuit = f"""Vin in mid DC 0 PWL(0 0 {tick} 0 {2 * tick} {step})|Rout out mid {load}
Ebuffer fed 0 out 0 1|Rfed fed back {min(1e3, tick / _INPUT_FARADS)}|Xbench in back vp vn out part"""
        for ticks in (200, 4000):
            (wave,) = self.run(circuit, [f"tran {ticks * tick / 200} {ticks * tick}"])
            if (share := (wave["out"] - self.middle) / step).max() > 0.7:
                start, end = np.interp([0.2, 0.7], np.maximum.accumulate(share), wave["time"])
                # Only if it is slower than its bandwidth alone would make it.
                return {"slew": float(0.5 * abs(step) / (end - start))} if end - start > 2.5 * tick else {}
        return {}


def _crossover(loss: Array, gbw: float) -> Figures:
    """The phase margin, and the second pole that would leave as much."""
    if not (k := int((np.abs(loss) >= 1).argmax())):
        return {"margin": 180.0}
    size, lag = np.log(np.abs(loss[k - 1 : k + 1])), np.unwrap(np.angle(loss))[k - 1 : k + 1]
    margin = math.pi - float(np.interp(0, size, lag))
    if not 0 < margin < math.radians(88) or gbw == math.inf:
        return {"margin": math.degrees(margin)}
    return {"margin": math.degrees(margin), "pole2": gbw * math.sin(margin) * math.tan(margin)}
