"""Do two methods agree? People's weights were measured, and also reported by themselves.

In one row, the weight and the height were typed into each other's places.
"""

from pathlib import Path

import l1l2lab

DATA = Path(__file__).with_name("data")

result = l1l2lab.fit(DATA / "Davis.csv", y="repwt", x="weight", agreement=True, bias_at=70)
print(result.estimates.round(3))
print("The outliers:")
print(result.rows.query("flag == 1")[["weight", "observed"]])
