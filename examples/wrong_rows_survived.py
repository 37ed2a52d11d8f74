"""How many wrong rows can a conclusion survive? Engel's households spend more as they earn more."""

from importlib.resources import files

import l1l2lab

DATA = files("l1l2lab") / "examples"

found = l1l2lab.fit(DATA / "engel.csv", y="foodexp", x="income", no_auto=True).to_dict()

slope = found["terms"].index("income")
print(f"The slope is {found['coef']['l1l2'][slope]:.3f}, from {found['n_used']} households.")
print(f"It is proven to stay positive if any {found['sign_survives'][slope]} responses are wrong.")
print(f"A search found {found['sign_turned_by'][slope]} wrong responses that can turn it.")
