"""Share out simulated or expected failures among the failure modes."""

from dataclasses import replace

import numpy as np

from bayesalt.common.types import Array
from bayesalt.model.curves import log_hazard_rate
from bayesalt.model.first_failure import mode_shares
from bayesalt.model.histories import Timeline
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples


def _chances(timeline: Timeline, theta: Array, samples: Samples, masked: float) -> Array:
    """Give the chance of each part, and last of an unknown cause, for a failure in each row."""
    lower, upper, _, _, history = samples
    failed, exact = np.isfinite(upper), lower == upper
    shares = np.zeros((*lower.shape, len(timeline.parts)))
    with np.errstate(all="ignore"):
        if exact.any():
            times = np.where(exact, lower, 1.0)
            rates = np.stack(
                [log_hazard_rate(timeline.only([p]), theta, history, times) for p in timeline.parts], axis=-1
            )
            shares = np.exp(rates - np.logaddexp.reduce(rates, axis=-1, keepdims=True))
        if (binned := failed & ~exact).any():
            ends = [np.where(binned, end, stand_in) for end, stand_in in ((lower, 0.0), (upper, 1.0))]
            if len(theta) == 1 and not any(np.ptp(end, axis=0).any() for end in ends):  # the same inspections in all
                ends, history = [end[:1] for end in ends], history[:1]
            shares = np.where(binned[..., None], mode_shares(timeline, theta, history, ends[0], ends[1]), shares)
    shares = np.nan_to_num(shares, nan=0.0, posinf=0.0) + 1e-300
    shares = shares / shares.sum(axis=-1, keepdims=True)
    return np.concatenate([(1 - masked) * shares, np.full((*lower.shape, 1), masked)], axis=-1)


def with_causes(
    timeline: Timeline, theta: Array, samples: Samples, rng: np.random.Generator | None, masked: float
) -> Samples:
    """Give each failure a cause, unknown with the chance ``masked``. With no ``rng``, give the expected counts."""
    if not timeline.model.spec.modes:
        return samples
    causes = np.array([*timeline.parts, UNKNOWN_CAUSE])
    failing = np.asarray(np.isfinite(samples.upper).any(axis=0))
    single = failing & (samples.failures <= 1).all(axis=0) & (rng is not None)
    pieces = [samples.rows(~failing)]
    if single.any() and rng is not None:
        rows = samples.rows(single)
        below = np.cumsum(_chances(timeline, theta, rows, masked), axis=-1)[..., :-1]
        drawn = causes[
            np.minimum((below < rng.random(rows.count.shape)[..., None]).sum(axis=-1), len(causes) - 1 - (not masked))
        ]
        pieces.append(replace(rows, cause=np.where(np.isfinite(rows.upper), drawn, UNKNOWN_CAUSE)))
    if (several := failing & ~single).any():
        rows = samples.rows(several)
        chances = _chances(timeline, theta, rows, masked)[..., : len(causes) - (not masked)]
        counts = (
            rows.count[..., None] * chances if rng is None else rng.multinomial(rows.count.astype(np.int64), chances)
        )
        for place, cause in enumerate(causes[: chances.shape[-1]]):
            cause = np.where(np.isfinite(rows.upper), cause, UNKNOWN_CAUSE)
            pieces.append(replace(rows, count=counts[..., place].astype(float), cause=cause))
    return Samples.joined(pieces)
