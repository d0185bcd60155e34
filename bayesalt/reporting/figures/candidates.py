"""The candidates agreeing on the data, and parting on the way to use."""

import numpy as np
from matplotlib import ticker

from bayesalt.analysis.candidates import Candidate
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.width import along, log_lives
from bayesalt.common.errors import Unavailable
from bayesalt.model.choices import choices_of
from bayesalt.reporting.figures.life import require_use
from bayesalt.reporting.figures.stress import axis_of_lives, marker_sizes, stress_label, term_named
from bayesalt.reporting.figures.style import COLOURS, Axes, finish, plain, time_label

_DASHES = ("-", "--", ":", "-.")


def _drawn(findings: Findings) -> list[Candidate]:
    return (
        [each for each in findings.ensemble.plausible if each.analysis.mle.describes_life] if findings.ensemble else []
    )


def open_stresses(findings: Findings) -> list[str]:
    """List the stresses to draw against: those whose relation is in doubt, or else the first that is a number."""
    spec, use = findings.analysis.model.spec, findings.use
    if use is None or not isinstance(use.history, dict):
        return []
    numeric = [
        term.column for term in spec.terms if all(t.column != term.column or not t.is_factor for t in spec.every_term)
    ]
    return [name for name in numeric if len({choices_of(each.spec)[name] for each in _drawn(findings)}) > 1] or numeric[
        :1
    ]


def variants(findings: Findings) -> list[dict[str, str]]:
    """List the options of each such figure that suits a fit."""
    if not _drawn(findings) or findings.use is None:
        return []
    return [{"stress": name} for name in open_stresses(findings)] or [{}]


def _styles(candidates: list[Candidate], column: str) -> list[dict[str, str]]:
    """Give each value of one choice a colour, and each combination of the others a pattern."""
    choices = [choices_of(each.spec) for each in candidates]
    mains, others = [made[column] for made in choices], [repr(made | {column: ""}) for made in choices]
    if len(set(mains)) == 1:
        mains, others = others, mains
    return [
        {
            "color": COLOURS[list(dict.fromkeys(mains)).index(main) % len(COLOURS)],
            "linestyle": _DASHES[list(dict.fromkeys(others)).index(other) % len(_DASHES)],
            "label": plain(each.name),
        }
        for each, main, other in zip(candidates, mains, others, strict=True)
    ]


def _in_use(findings: Findings, candidates: list[Candidate], ax: Axes) -> Axes:
    shares = np.geomspace(min(1e-3, findings.questions.quantile), 0.9, 40)
    shown = []
    for each, style in zip(candidates, _styles(candidates, ""), strict=True):
        timeline = require_use(findings.of_each[each]).timeline
        lives = [log_lives(each, timeline, hazard)[0, 0] for hazard in -np.log1p(-shares)]
        shown.append(np.exp(np.clip(lives, -390, 390)))
        ax.loglog(shown[-1], 100 * shares, **style)
    axis_of_lives(ax, "x", shown)
    ax.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    return finish(ax, time_label(findings.dataset.lives.time_unit), "Failed in use (%)")


def candidates_to_use(findings: Findings, ax: Axes, stress: str | None = None) -> Axes:
    """Plot each plausible candidate's life against one stress, or with no stress its share failed in use."""
    if not (candidates := _drawn(findings)):
        raise Unavailable("no_candidates", "This figure needs several candidates with an MLE; give --dist auto.")
    held = require_use(findings).history
    if not open_stresses(findings) or not isinstance(held, dict):
        return _in_use(findings, candidates, ax)
    term, share = term_named(findings, stress, open_stresses(findings)), findings.questions.quantile
    timeline, use = findings.dataset.timeline, held[term.column]
    tested = timeline.histories.tested()[0][term.column].astype(float)
    grid = np.linspace(min(tested.min(), use), max(tested.max(), use), 60)
    shown = []
    for each, style in zip(candidates, _styles(candidates, term.column), strict=True):
        lives = log_lives(each, along(each, held, term.column, grid), -np.log1p(-share))[0]
        shown.append(np.exp(np.clip(lives, -390, 390)))
        ax.plot(grid, shown[-1], linewidth=1.3, **style)
    as_tested = timeline.exposure == "constant" and len(timeline.histories.constant) == 1
    for failed, _, _, history, time, count in (
        timeline.model.spec.response.events(findings.dataset) if as_tested else ()
    ):
        where, fill = timeline.histories.constant[term.column][history], "#666666" if failed else "none"
        ax.scatter(
            where, time, marker_sizes(count), marker="o" if failed else "^", facecolors=fill, edgecolors="#666666"
        )
        shown.append(time)
    ax.axvspan(tested.min(), tested.max(), color="black", alpha=0.06, linewidth=0, label="tested")
    ax.axvline(use, color="black", linewidth=1, label="use")
    axis_of_lives(ax, "y", shown)
    return finish(ax, plain(stress_label(term)), time_label(findings.dataset.lives.time_unit, f"B{100 * share:g}"))
