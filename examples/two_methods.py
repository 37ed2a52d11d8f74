"""Do two methods agree? People's weights were measured, and also reported by themselves.

In one row, the weight and the height were typed into each other's places.
"""

from pathlib import Path

import pandas as pd

import l1l2lab

people = pd.read_csv(Path(__file__).with_name("data") / "Davis.csv")

result = l1l2lab.fit(people, y="repwt", x="weight", agreement=True)
print("If the two agree, the intercept is 0 and the slope is 1:")
print(result.estimates[["estimate", "low", "high"]].round(2))

print("The outliers:")
print(people[result.rows.flag == 1])
