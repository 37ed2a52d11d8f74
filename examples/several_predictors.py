"""Several predictors from a DataFrame, with a prediction. The data are 21 days of a factory."""

from importlib.resources import files

import pandas as pd

import l1l2lab

days = pd.read_csv(files("l1l2lab") / "examples" / "stackloss.csv")

result = l1l2lab.fit(days, y="stack.loss", x=["Air.Flow", "Water.Temp", "Acid.Conc."])
print(result.estimates.round(3))

print("The three days that lie farthest from the fit:")
residuals = result.rows.residual
print(days.assign(residual=residuals.round(1)).loc[residuals.abs().nlargest(3).index])

tomorrow = {"Air.Flow": 60, "Water.Temp": 20, "Acid.Conc.": 85}
print(result.predict(tomorrow, intervals=True).filter(like="l1l2").round(1))
