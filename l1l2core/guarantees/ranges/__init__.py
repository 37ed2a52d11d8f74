"""How far k wrong responses can move the ℓ1□ℓ2 fit. docs/ranges.md derives the proofs.

All modules here work in one frame: σ is 1, δ is the move of the coefficients in whitened
coordinates, v = Aδ is the move of the fitted values, and r is the present residual. Row i pushes
back with D(v) = clip(v − r, ±1). A move is reachable when the pushes of all but k rows can be
balanced by those k, each pushing by at most 1.

Where σ is automatic, the wrong responses move it too. A frame then stands for a range of σ, whose
top is 1, and each row is granted the weakest push clip((v − r) / σ, ±1) that the range allows.
"""
