"""The leverage constants c_k and the breakdown count m(X).

Call the k-share of a direction g the part of ‖Xg‖₁ held by its k largest entries; 1 − c_k is
the largest k-share. Any g that is tried bounds c_k from above. A guarantee needs a bound from
below, and those come from enumeration or from feasible dual points.
"""
