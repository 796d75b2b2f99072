"""What a board house needs: Gerber and drill files in one archive, and JLCPCB's files for assembly."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from synth.output.bom import Row
from synth.output.pcb.floorplan import Floorplan
from synth.output.pcb.layout import BOARD
from synth.output.pcb.programs import KiCad

FILES = GERBERS, BOM, POSITIONS = "fab/gerbers.zip", "fab/bom.csv", "fab/positions.csv"
_LAYERS = "F.Cu,B.Cu,F.Mask,B.Mask,F.Paste,F.SilkS,B.SilkS,Edge.Cuts"
# JLCPCB counts a part's rotation from how it lies in its tape. These are the degrees that its users add to KiCad's.
_TAPE_ANGLES = {"SOIC-": 270, "TSSOP-": 270, "VSSOP-": 270, "MSOP-": 270, "SOT-23": 180, "SOT-353": 180}


def fab_files(kicad: KiCad, folder: Path, plan: Floorplan, rows: Sequence[Row]) -> dict[str, str | bytes]:
    """Of the board in this scratch folder. All positions count from its bottom left corner."""
    kicad.run(
        folder, f"pcb export gerbers -l {_LAYERS} --use-drill-file-origin --subtract-soldermask -o plots/ {BOARD}"
    )
    kicad.run(folder, f"pcb export drill --drill-origin plot --excellon-separate-th -o plots/ {BOARD}")
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for path in sorted((folder / "plots").iterdir()):
            zipped.write(path, path.name)
    poses = {pose.component.name: pose for pose in plan.poses}
    bom = [("Comment", "Designator", "Footprint", "LCSC Part #")]
    positions = [("Designator", "Val", "Package", "Mid X", "Mid Y", "Rotation", "Layer")]
    for row in rows:
        # An op-amp's row lists units, such as U1A and U1B, and it is their package that is placed.
        names = list(dict.fromkeys(re.sub(r"(?<=\d)[A-D]$", "", name) for name in row.designators.split(", ")))
        package = poses[names[0]].component.footprint.name.partition(":")[2]
        described = " ".join(filter(None, (row.value, row.tolerance, row.rating, row.mpn or row.type)))
        number = row.supplier_part
        bom.append((described, ",".join(names), package, number if re.fullmatch(r"C\d+", number) else ""))
        tape = next((angle for prefix, angle in _TAPE_ANGLES.items() if package.startswith(prefix)), 0)
        for name in names:
            x, y = poses[name].centre
            place = f"{x - plan.outline.left:.3f}", f"{plan.outline.bottom - y:.3f}"
            positions.append((name, row.value, package, *place, str((poses[name].shape.angle + tape) % 360), "top"))
    return {GERBERS: archive.getvalue(), BOM: _csv(bom), POSITIONS: _csv(positions)}


def _csv(rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
