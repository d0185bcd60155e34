"""The failure modes in words and tables."""

import numpy as np

from bayesalt.analysis.answers import Answer
from bayesalt.analysis.findings import Findings
from bayesalt.common.numerals import counted, percent
from bayesalt.reporting.blocks import Block, Table, bounds_of, value_of
from bayesalt.responses.lives.weak_parts import failures_by_mode


def seen(findings: Findings) -> dict[str, int]:
    """Count each mode's failures in the test."""
    modes = findings.analysis.model.modes
    return dict(zip(modes, failures_by_mode(findings.dataset.samples, len(modes)), strict=True))


def _estimate(answer: Answer) -> float:
    """Give the quoted estimate, or any other where the data alone have none."""
    order = [answer.quoted or "", "posterior", *answer.intervals]
    values = [answer.intervals[method].estimate for method in order if method in answer.intervals]
    return next((value for value in values if np.isfinite(value)), np.nan)


def leading_mode(findings: Findings) -> str:
    """Say which mode the answer at the first condition of use rests on, and whether another led in the test."""
    counts, answers = seen(findings), findings.quoted("share")
    shares = {
        answer.quantity.keys["mode"]: _estimate(answer)
        for answer in answers
        if answer.quantity.place == answers[0].quantity.place
    }
    if not (shares := {mode: share for mode, share in shares.items() if np.isfinite(share)}):
        return ""
    in_use, in_test = max(shares, key=shares.__getitem__), max(counts, key=counts.__getitem__)
    text = (
        f'In use the leading mode is "{in_use}", with {percent(shares[in_use], 0)} of the failures up to'
        f" B{100 * findings.questions.quantile:g}, so the answer rests on its"
        f" {counted(counts[in_use], 'failure')} in the test."
    )
    if counts[in_test] > counts[in_use] and in_test not in findings.questions.without:
        text += f' It is not the one that led in the test, "{in_test}".'
    return text


def mode_blocks(findings: Findings, title: str) -> list[Block]:
    """Give each mode's failures in the test, and its life, share and incidence in use by the method to quote."""
    if not (counts := seen(findings)):
        return []
    total = int(findings.dataset.samples.failures.sum())
    counts |= {"(unknown)": total - sum(counts.values())} if total > sum(counts.values()) else {}
    rows = [[mode, f"{count:,}", percent(count / max(total, 1), 0)] for mode, count in counts.items()]
    blocks: list[Block] = [Table(["mode", "failures in the test", "share"], rows)]
    rows, several = [], len(findings.questions.uses) > 1
    for answer in findings.by_mode + findings.quoted("share", "incidence"):
        quantity, interval = answer.quantity, answer.intervals[answer.quoted or next(iter(answer.intervals))]
        name = quantity.label + (f" up to B{100 * quantity.keys['p']:g}" if quantity.kind == "share" else "")
        cells = value_of(quantity, interval.estimate), bounds_of(quantity, interval, findings.request.bound)
        rows.append([f"{name} at {quantity.place}" if several else name, answer.quoted or "-", *cells])
    return [*blocks, Table(["in use", "method", "estimate", title], rows, 2)] if rows else blocks
