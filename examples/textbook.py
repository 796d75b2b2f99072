"""Two designs by the method of Thede's Practical Analog and Digital Filter Design, each with its report.

They follow the book: 10 nF capacitors, 100k gain resistors, the pass edges met exactly, and a divider to trim the gain.
Read the band-pass's warnings before you build it.
"""

from synth import Parts, design

recipe = dict(parts=Parts.exact(), edge="pass", gain_at="peak", fixed={"C": "10n", "RA": "100k", "ROUT": "100k"})
highpass = dict(fpass=2772, fstop=2272, max_order=4, relax=True, topology="sallen-key-equal")
bandpass = dict(fpass=(1820, 2772), fstop=(1320, 3272), topology="thede")

for kind, asked in (("highpass", highpass), ("bandpass", bandpass)):
    d = design(kind, apass=3, astop=18, **asked, **recipe)
    print(d, f"wrote {d.report(f'textbook-{kind}.html')}", sep="\n", end="\n\n")
    assert d.verify().passed
