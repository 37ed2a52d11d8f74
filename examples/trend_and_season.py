"""A trend beneath a yearly cycle, in the monthly CO2 of the air at Mauna Loa."""

from pathlib import Path

import l1l2lab

DATA = Path(__file__).with_name("data")

found = l1l2lab.fit(DATA / "co2.csv").to_dict()

print(f"CO2 rises by {found['trend']['slope']:.2f} ppm {found['trend']['unit']}.")
print(f"Within a year it swings by {found['season']['swing']:.1f} ppm.")
