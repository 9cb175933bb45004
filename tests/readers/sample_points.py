"""Small model points, and pyslha's view of a text, for the tests of the readers."""

import pyslha

CLEAN = """\
# A gluino that decays directly or through a chargino
BLOCK SPINFO
     1   Handwritten
     2   1.0
BLOCK MASS
        25     1.25000000E+02   # h
   1000021     1.50000000E+03   # gluino
   1000022    -2.00000000E+02   # neutralino 1
   1000024     6.00000000E+02   # chargino 1
BLOCK NMIX Q= 1.00000000E+03
  1  1     9.90000000E-01
DECAY   1000021     2.50000000E-02
     7.50000000E-01    3     1000022     1    -1
     1.25000000E-01    3     1000024     1    -2
     1.25000000E-01    3    -1000024    -1     2
DECAY   1000022     0.00000000E+00
DECAY   1000024     4.00000000E-01
     1.00000000E+00    2          24     1000022
XSECTION  8.00E+03  2212 2212 2 1000021 1000021
  0  2  0  0  0  0    3.90000000E-04 SModelSv3
XSECTION  1.30E+04  2212 2212 2 1000021 1000021
  0  2  0  0  0  0    1.57000000E-02 SModelSv3
"""

QNUMBERS = """\
Block QNUMBERS 5000001 # Partner
   1 -1   # three times the charge
   2 2
   3 3
   4 1
block  qnumbers   5000002 # DM
   1 0
   2 1
   3 1
   4 0
BLOCK MASS
   5000001 900.0
   5000002 100.0
DECAY 5000001 1.0
   1.0 2 5000002 1
DECAY 5000002 0.0
XSECTION 13000 2212 2212 2 5000001 -5000001
   0 0 0 1 1 0 0.08
"""


def _event(quark):
    rows = [
        (21, -1, 0, 0, 0),
        (21, -1, 0, 0, 0),
        (1000021, 2, 1, 2, 1200),
        (1000021, 2, 1, 2, 1200),
        *[
            (pdg, 1, m, m, mass)
            for m in (3, 4)
            for pdg, mass in ((1000022, 100), (quark, 0), (-quark, 0))
        ],
    ]
    lines = [
        f" {p} {s} {a} {b} 0 0 1.0E+01 0.0 2.0E+01 2.0E+03 {m:.4E} 0. 9." for p, s, a, b, m in rows
    ]
    return "\n".join(["<event>", " 10 1 1.0E+00 1.2E+03 7.8E-03 9.0E-02", *lines, "</event>\n"])


LHE = f"""\
<LesHouchesEvents version="1.0">
<init>
 2212 2212 6.5E+03 6.5E+03 0 0 7 7 3 2
 6.0E-02 1.0E-03 1.0E+00 1
 2.5E-02 1.0E-03 1.0E+00 2
</init>
{_event(1)}{_event(1)}{_event(2)}</LesHouchesEvents>
"""


def as_pyslha_reads(text):
    """The masses, the decays of new particles and the cross-sections, as plain values."""
    document = pyslha.readSLHA(text)
    decays = {
        pdg: (abs(particle.totalwidth), [(d.br, d.ids) for d in particle.decays])
        for pdg, particle in document.decays.items()
        if abs(pdg) > 25
    }
    cross_sections = [
        (key, x.sqrts, x.qcd_order, x.value)
        for key, process in document.xsections.items()
        for x in process.xsecs
    ]
    return document.blocks["MASS"].items(), decays, cross_sections
