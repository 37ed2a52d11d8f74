"""Do two curves differ? An enzyme's rates were measured with and without puromycin."""

from importlib.resources import files

import l1l2lab

DATA = files("l1l2lab") / "examples"

result = l1l2lab.fit(DATA / "Puromycin.csv", y="rate", x="conc", by="state", curve="saturation")
print(result.estimates.round(3))

for pair in result.to_dict()["comparisons"]:
    verdict = "differs" if pair["p_adjusted"] < 0.05 else "is not shown to differ"
    print(f"{pair['parameter']} {verdict} (adjusted p-value {pair['p_adjusted']:.2g}).")

result.report("two_curves.html")
