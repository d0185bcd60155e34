"""Sums of formulas and their derivatives, compiled by Numba. It knows no model and no prior.

Other packages use `terms`, `density`, `graph` and `sampling`; the rest is sealed.
"""
