"""Each kind of part has a row that holds together."""

import pytest

from spice.circuit import PARTS
from synth.analysis.tolerance.drift import PPM
from synth.parts.kinds import KINDS


@pytest.mark.parametrize("letter", PARTS)
def test_a_row_holds_together(letter):
    kind = KINDS[letter]
    assert kind.widest[0] <= kind.sold[0] <= kind.usual[0] < kind.usual[1] <= kind.sold[1] <= kind.widest[1]
    assert all(map(kind.is_real, (kind.typical, *kind.tight_span)))
    assert kind.tight < kind.tolerance
    assert kind.finest in kind.standard
    assert letter == "C" or (kind.material in PPM and kind.tight in kind.grades)
