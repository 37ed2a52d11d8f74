"""Which treatments differ from a control? Chicks were weighed after six weeks on six feeds."""

from pathlib import Path

import l1l2lab

DATA = Path(__file__).with_name("data")

result = l1l2lab.fit(DATA / "chickwts.csv", y="weight", x="feed", against="casein")

for contrast in result.to_dict()["contrasts"]:
    control, feed = contrast["levels"]
    low, high = contrast["ci"]
    print(f"{feed} − {control}: {contrast['difference']:.0f} g ({low:.0f} to {high:.0f})")

result.figure("treatments.pdf")
