"""Reading samples off a standard curve. The standards are those of an ELISA for DNase."""

from importlib.resources import files

import l1l2lab

DATA = files("l1l2lab") / "examples"

readings = {"Sample 1": "0.61; 0.63", "Sample 2": "1.32; 1.36"}
unknowns = [f"{name}: {replicates}" for name, replicates in readings.items()]
result = l1l2lab.fit(DATA / "DNase.csv", y="density", x="conc", curve="logistic", invert=unknowns)

for sample in result.to_dict()["inverse"]:
    low, high = sample["ci"]
    print(f"{sample['name']}: {sample['x']:.2f} ng/mL (95% interval {low:.2f} to {high:.2f})")

result.figure("standard_curve.png")
