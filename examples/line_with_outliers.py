"""A line that wrong rows do not drag away.

For some years, Belgium's telephone statistics counted minutes in place of calls.
"""

from importlib.resources import files

import l1l2lab

DATA = files("l1l2lab") / "examples"

result = l1l2lab.fit(DATA / "telef.csv", y="Calls", x="Year")
print(result)

print("The years that are outliers:", result.rows.query("flag == 1").Year.tolist())

plain = l1l2lab.fit(DATA / "telef.csv", y="Calls", x="Year", no_auto=True)
print(f"The robust slope is {result.estimates.estimate['Year']:.2f}.")
print(f"Least squares on all rows gives {plain.coef.lse['Year']:.2f}.")
