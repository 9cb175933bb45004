"""Write toy events as MadAnalysis 5 would, and a table of yields for their regions.

Two invented analyses cut on the same jets, missing momentum and leptons. Each has its own
detector card, and so its own file.
"""

from pathlib import Path

import numpy as np

EVENTS = 50_000

rng = np.random.default_rng(1)
jets, leptons = rng.poisson(4, EVENTS), rng.binomial(1, 0.2, EVENTS)
missing = rng.exponential(150, EVENTS)

cards = {
    "hadronic.txt": {
        "cms_toy_00_001-few_jets": (leptons == 0) & (jets < 5) & (missing > 300),
        "cms_toy_00_001-many_jets": (leptons == 0) & (jets >= 5) & (missing > 300),
        "cms_toy_00_001-tail": (leptons == 0) & (missing > 900),
    },
    "inclusive.txt": {
        "cms_toy_00_002-any": missing > 500,
        "cms_toy_00_002-lepton": (leptons == 1) & (missing > 300),
        "cms_toy_00_002-lepton_tail": (leptons == 1) & (missing > 900),
    },
}
for name, regions in cards.items():
    np.savetxt(name, np.column_stack(list(regions.values())), "%d", header=" ".join(regions))

Path("toy_yields.csv").write_text("""\
analysis,region,signal,observed,background,uncertainty
CMS-TOY-00-001,few_jets,17.0,104,100,9
CMS-TOY-00-001,many_jets,10.0,22,25,4
CMS-TOY-00-001,tail,0.5,0,0.3,0.2
CMS-TOY-00-002,any,9.0,27,24,4
CMS-TOY-00-002,lepton,7.0,11,12,2
CMS-TOY-00-002,lepton_tail,0.1,0,0.1,0.1
""")
