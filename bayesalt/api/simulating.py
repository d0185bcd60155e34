"""Simulate a test."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.api.door import public
from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.limits import fresh_seed
from bayesalt.common.settings import Settings
from bayesalt.common.types import FilePath
from bayesalt.experiment.tables import profile_table
from bayesalt.responses.of_test_files import EXPERIMENT_KEYS, experiment_from


@public
def simulate(
    spec: FilePath | Mapping[str, Any], *, seed: int | None = None, replicates: int | None = None
) -> pd.DataFrame:
    """Simulate a test, as data that `fit` reads, or `degrade` if the model has a ``path``.

    Parameters
    ----------
    spec : path or dict
        A model with its ``truth`` and its ``test``.
    seed : int, optional
        Replaces the spec's ``seed``.
    replicates : int, optional
        Simulate this many tests at once, numbered in a column "replicate".

    Returns
    -------
    DataFrame
        Its ``attrs`` hold the ``seed``, and any stress ``profile``, which `fit` then uses unasked.

    Examples
    --------
    >>> test = {"dist": "weibull", "truth": {"scale": 900, "shape": 2}, "test": {"units": 30, "end": 1000}}
    >>> ba.fit(ba.simulate(test, seed=1), "weibull")
    """
    settings = Settings.read(spec).only(*EXPERIMENT_KEYS, "seed", "study")
    experiment = experiment_from(settings)
    seed, histories = (
        fresh_seed(settings.whole("seed", None, 0, limits.SEED) if seed is None else seed),
        experiment.timeline.histories,
    )
    count = limits.whole_number("replicates", 1 if replicates is None else replicates, 1, limits.SAMPLES)
    if len(repeats := {profile.repeats for profile in histories.profiles if np.isfinite(profile.knots[-1])}) > 1:
        raise InputError(
            '"repeat" differs between the groups, and one profile file cannot say that; give it under [test]'
        )
    table = experiment.model.spec.response.sheet(
        experiment.timeline, experiment.draw(count, np.random.default_rng(seed)), numbered=replicates is not None
    )
    table.attrs["seed"] = seed
    if (profiles := profile_table(histories)) is not None:
        table.attrs |= {"profile": profiles.to_dict("list"), "repeat": any(repeats)}
    return table
