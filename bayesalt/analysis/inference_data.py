"""A fit's draws as ArviZ groups."""

from typing import Any

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.model.dataset import Dataset
from bayesalt.model.parameters import variable_name
from bayesalt.version import __version__

# The pointwise log-likelihood is left out past this many numbers (200 MB).
_MOST_POINTWISE = 25_000_000


def draw_groups(analysis: Analysis) -> dict[str, Any]:
    """Give the posterior, in the parameters that users see, and the sampler's statistics."""
    import xarray as xr

    chains, model, axes = analysis.chains, analysis.model, ("chain", "draw")
    coords = {axis: np.arange(size) for axis, size in zip(axes, chains.points.shape, strict=False)}
    theta = model.theta(chains.points)
    draws = {variable_name(p.label): (axes, p.natural(theta)) for p in model.parameters if not model.is_fixed(p)}
    attrs = {"inference_library": "nutpie", "modeling_interface": "bayesalt", "modeling_interface_version": __version__}
    statistics = {name: (axes, values) for name, values in chains.statistics.items()}
    return {"posterior": xr.Dataset(draws, coords, attrs), "sample_stats": xr.Dataset(statistics, coords, attrs)}


def groups_of(dataset: Dataset, analysis: Analysis) -> dict[str, Any]:
    """Add the observed data and the pointwise log-likelihood, survivors included.

    Both have one entry for each unit, so that LOO leaves out one unit. Where that would be too large they have one for
    each row, holding the whole row's log-likelihood.
    """
    import xarray as xr

    groups, chains, lives = draw_groups(analysis), analysis.chains, dataset.lives
    by_unit = lives.count.sum() * len(chains.flat) <= _MOST_POINTWISE
    axis, index = "unit" if by_unit else "group", np.flatnonzero(lives.count)
    index = np.repeat(index, lives.count[index].astype(int)) if by_unit else index
    count, coords = np.ones(len(index)) if by_unit else lives.count[index], {axis: np.arange(len(index))}
    columns = {variable_name(f"stress_{name}"): values for name, values in lives.stress.items()}
    columns |= {"life": lives.lower, "upper": lives.upper, "entry": lives.entry, "row": lives.row}
    columns |= {} if lives.cause is None else {"mode": np.array([*lives.modes, ""])[lives.cause]}
    groups["observed_data"] = xr.Dataset(
        {name: (axis, values[index]) for name, values in columns.items()} | {"count": (axis, count)}, coords
    )
    if len(lives.count) * len(chains.flat) <= _MOST_POINTWISE:
        pointwise = (analysis.likelihood.pointwise(chains.flat)[:, index] * count).reshape(*chains.points.shape[:2], -1)
        groups["log_likelihood"] = xr.Dataset(
            {"life": (("chain", "draw", axis), pointwise)}, {**groups["posterior"].coords, **coords}
        )
    return groups
