"""Figures. Each is a function that draws on the Matplotlib axes it is given, and returns them."""
