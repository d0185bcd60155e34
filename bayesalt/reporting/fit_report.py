"""The report of a fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.inference_data import draw_groups
from bayesalt.analysis.loo import leave_one_out, ways_to_leave_out
from bayesalt.analysis.warning_rules import IN_ANSWER
from bayesalt.common.numerals import counted, number
from bayesalt.inference import compat
from bayesalt.reporting import fit_summary as words
from bayesalt.reporting.blocks import Block, Picture, Section, Table
from bayesalt.reporting.candidates import arviz_comparison, candidate_section
from bayesalt.reporting.decisions import mission_section
from bayesalt.reporting.figures.catalogue import figures_of, kinds_for
from bayesalt.reporting.figures.style import data_address, plain
from bayesalt.reporting.first_page import assumption_section, question_section
from bayesalt.reporting.page import Page, picture, titled
from bayesalt.reporting.percentiles import percentile_section

_ARVIZ = {
    "trace": ("Trace plot", "Each chain should look like the same steady noise, with no drift and no flat stretch."),
    "energy": ("Energy plot", "The two distributions should nearly coincide; if not, the sampler may miss the tails."),
    "pair": (
        "Pair plot",
        (
            "Shows how the parameters trade off. Divergent draws, if any, are marked; a cluster of them is a region"
            " that the sampler cannot enter."
        ),
    ),
}
_HEADLINES = ("candidates", "s-n", "path-in-use", "life-stress", "reliability")
_MOST_VARIABLES = 5


def _grid(panels: int) -> tuple[int, int]:
    return (1, panels) if panels <= 4 else (2, 3)


def _pictures(findings: Findings, bayesian: bool) -> list[Block]:
    kinds = kinds_for(findings)

    def draw(name: str, variants: list[dict[str, Any]], figure: Any) -> None:
        for place, options in enumerate(variants):
            ax = kinds[name].draw(findings, figure.add_subplot(*_grid(len(variants)), place + 1), **options)
            if place:
                ax.get_legend().remove()

    listed = list(figures_of(findings, bayesian))
    panels = [options for name, options in listed if name == "prior-posterior"]
    blocks = [
        picture(kinds[name].title, kinds[name].reading, partial(draw, name, [options]))
        for name, options in listed
        if name != "prior-posterior"
    ]
    if panels:
        kind = kinds["prior-posterior"]
        blocks.append(
            picture(
                kind.title,
                kind.reading,
                partial(draw, "prior-posterior", panels),
                (9, 0.4 + 2.2 * _grid(len(panels))[0]),
            )
        )
    return blocks


def _arviz_blocks(findings: Findings) -> list[Block]:
    from matplotlib import pyplot

    groups, model = draw_groups(findings.analysis), findings.analysis.model
    diagnostics = compat.diagnostics_table(compat.inference_data(groups))
    rows = [
        [str(name), f"{row.r_hat:.3f}", f"{row.ess_bulk:,.0f}", f"{row.ess_tail:,.0f}", number(row.mcse_mean, 2)]
        for name, row in diagnostics.iterrows()
    ]
    blocks: list[Block] = [
        Table(["parameter", "R-hat", "bulk ESS", "tail ESS", "MCSE of the mean"], rows),
        (
            "R-hat should be at most 1.01, and each effective sample size (ESS) at least 400. The Monte Carlo standard"
            " error (MCSE) is the noise that more draws would remove."
        ),
    ]
    # Positive parameters may span many decades, so the plots show their logs.
    posterior, free = groups["posterior"], [p for p in model.parameters if not model.is_fixed(p)][:_MOST_VARIABLES]
    with compat.quietly():
        shown = {
            plain(("ln " if p.positive else "") + model.variables[p.label]): (np.log if p.positive else np.positive)(
                posterior[model.variables[p.label]].clip(1e-300 if p.positive else None, 1e300)
            )
            for p in free
        }
    kept = {"draw": slice(None, None, max(1, posterior.sizes["draw"] // 1000))}
    data = compat.inference_data(
        {"posterior": type(posterior)(shown).isel(kept), "sample_stats": groups["sample_stats"].isel(kept)}
    )
    for kind, (title, reading) in _ARVIZ.items():
        if (kind != "pair" or len(shown) > 1) and (kind != "energy" or not findings.analysis.chains.independent):
            figure = compat.diagnostic_figure(kind, data, list(shown))
            for ax in figure.axes:
                ax.tick_params(labelsize=8)
                ax.locator_params(nbins=5)
            blocks.append(Picture(title, reading, data_address(figure, "png"), kind == "trace"))
            pyplot.close(figure)
    return blocks


def _diagnostics(findings: Findings) -> list[Block]:
    if not findings.sampled:
        return ["The posterior was not sampled."]
    blocks: list[Block] = [words.sampler_line(findings), *_arviz_blocks(findings)]
    if not findings.analysis.prior.lost:
        blocks += _pictures(findings, True)
        for left_out in ways_to_leave_out(findings.analysis):
            loo = leave_one_out(findings.analysis, left_out)
            line = (
                f"Leaving out one {left_out} at a time: elpd {loo.elpd:,.1f} ± {loo.se:,.1f}, with {loo.p_loo:.1f}"
                " effective parameters."
            )
            if loo.unreliable:
                line += f" It is unreliable for {counted(loo.unreliable, 'row' if left_out == 'unit' else 'lot')}."
            blocks.append(line)
    if findings.sensitivity:
        rows = [
            [
                sensitivity.label,
                f"{sensitivity.prior:.3f}",
                f"{sensitivity.likelihood:.3f}",
                "the prior" if sensitivity.rests_on_prior else "the data",
            ]
            for sensitivity in findings.sensitivity
        ]
        blocks.append(Table(["power scaling", "sensitivity to the prior", "to the likelihood", "rests on"], rows))
        blocks.append(
            "An answer rests on the prior when its sensitivity to the prior is above 0.05. If that to the likelihood is"
            " as high, the two may be in conflict."
        )
    return blocks


def _headline(findings: Findings, pictures: list[Block]) -> list[Block]:
    """Choose the figure that best shows the data and the way to use."""
    kinds, drawn = kinds_for(findings), [block for block in pictures if isinstance(block, Picture)]
    unfit = ["candidates"] if findings.uses_stated_prior else []  # whose lines are those of the data alone
    titles = [kinds[name].title for name in _HEADLINES if name in kinds and name not in unfit]
    return [*[block for title in titles for block in drawn if block.title == title][:1]]


def fit_report(findings: Findings, extra: list[Section]) -> Page:
    """Give the page. The ``extra`` sections follow the parameters."""
    analysis, request = findings.analysis, findings.request
    life = [
        replace(section, title=section.title.replace("Life", "The methods side by side: life", 1))
        for section in words.life_sections(findings)
    ]
    life[:1] = [replace(first, blocks=[*first.blocks, *words.disagreement_lines(findings)]) for first in life[:1]]
    pictures = _pictures(findings, False)
    headline = _headline(findings, pictures)
    sections = [
        question_section(findings),
        Section("answer", "Answer", words.verdict_and_cautions(findings)),
        assumption_section(findings, words.reach_lines(findings)),
        Section("headline", "The evidence in one figure", headline),
        *(life or [Section("methods", "The methods side by side", ["No life at use was computed."])]),
        words.data_section(findings.dataset, findings.source, analysis.design.scheme),
        mission_section(findings),
        *candidate_section(findings),
        Section("checks", "Model checks", [words.check_table([*findings.checks, *findings.reaches], True)]),
        Section("figures", "Figures", [block for block in pictures if block not in headline]),
        *percentile_section(findings),
        *analysis.model.spec.response.report_sections(findings),
        Section(
            "parameters",
            "Parameters",
            [*words.model_lines(findings), *words.parameter_blocks(findings)],
        ),
        *extra,
        Section(
            "appendix",
            "Appendix: the parameters by every method, and their matrices",
            [*words.side_by_side(findings.of_kind("parameter"), request, 3), *words.matrices(findings)],
        ),
        Section("diagnostics", "Appendix: sampler diagnostics", [*_diagnostics(findings), *arviz_comparison(findings)]),
    ]
    return Page(
        titled(analysis.model.spec.response.title, findings.source),
        sections,
        [notice for notice in findings.notices if notice not in findings.doubts and notice.code not in IN_ANSWER],
    )
