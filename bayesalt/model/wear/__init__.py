"""Degradation: a path that a measurement follows, and the lives that it implies."""
