"""Equivalent times in words and tables."""

from functools import partial

from bayesalt.common.numerals import Show, number, percent, timed
from bayesalt.data.durations import size_in
from bayesalt.model.rest import rest_remarks
from bayesalt.model.use import Use
from bayesalt.reporting.blocks import Block, Section, Table, bounds_of, value_of
from bayesalt.reporting.decisions import mission_table
from bayesalt.reporting.equations import equations
from bayesalt.reporting.sentences import limits_in_words, reservation
from bayesalt.standards.equivalence import Equivalence, Known
from bayesalt.standards.rows import Row

_MOST_SENTENCES = 6


def _time(value: float, unit: str) -> str:
    """Write a time, and a long one in days or years too."""
    for longer in ("years", "days"):
        if (size := size_in(unit, longer)) and size < 1 and value * size >= 3:
            return f"{timed(value, unit)}, or {number(value * size, 3)} {longer}"
    return timed(value, unit)


def _statements(equivalence: Equivalence, use: Use, test: Use, rows: list[Row]) -> str:
    def ends(row: Row, show: Show) -> str:
        interval = f" ({100 * equivalence.level:g}% interval: {limits_in_words(row.interval, show)})"
        return interval if equivalence.is_doubtful else ""

    (factor, *times), unit, plain = rows, equivalence.unit, partial(number, digits=3)
    in_use = "under the mission" + use.label.removeprefix("the duty cycle") if equivalence.cycle else f"at {use.label}"
    parts = [
        f"At {test.label}, time runs {plain(factor.interval.estimate)} times as fast as {in_use}{ends(factor, plain)}."
    ]
    for row in times:
        time = _time(row.interval.estimate, unit) + ends(row, partial(timed, unit=unit))
        if "life" in row.keys:
            parts.append(f"To stand for {timed(row.keys['life'], unit)} in use, test for {time}.")
        else:
            parts.append(f"{timed(row.keys['time'], unit)} on test stands for a time in use of {time}.")
    return " ".join(parts)


def _assumption(known: Known) -> str:
    (low, high), parameter = known.ends, known.parameter
    value = f"= {low:g}" if low == high else f"to lie from {low:g} to {high:g}, with 95% belief"
    return f"{parameter.label} ({parameter.meaning}) {value}" if parameter.meaning else f"{parameter.label} {value}"


def equivalence_sentence(equivalence: Equivalence) -> str:
    """Give the answer, and what it assumes."""
    parts = [_statements(equivalence, *answer) for answer in equivalence.answers[:_MOST_SENTENCES]]
    parts.append(f"This takes {', and '.join(map(_assumption, equivalence.known))}.")
    if equivalence.is_doubtful and equivalence.lives:
        parts.append("To be safe against that range, test for the longer time.")
    parts += rest_remarks(equivalence.model.spec, equivalence.cycle)
    parts.append("The answer holds only if units fail in the same way on test as in use.")
    return " ".join([*parts, *reservation(equivalence.notices)])


def _mission(equivalence: Equivalence) -> list[Block]:
    if equivalence.cycle is None:
        return []
    shares, (_, _, rows) = equivalence.shares_of_wear(), equivalence.answers[0]
    more = {"share of the wear": [*map(percent, shares)]}
    for row in [row for row in rows if "life" in row.keys][:1]:
        more["time on test"] = [number(share * row.interval.estimate, 4) for share in shares]
    return mission_table(equivalence.cycle, equivalence.unit, more)


def equivalence_summary(equivalence: Equivalence) -> list[Section]:
    """Give the model, the mission, every row and the answer."""
    rows = [
        [use.label, test.label, row.subject, value_of(row, row.interval.estimate), bounds_of(row, row.interval)]
        for use, test, of_pair in equivalence.answers
        for row in of_pair
    ]
    header = ["use", "test", "", "value", f"{100 * equivalence.level:g}% interval"]
    width = len(header) - (not equivalence.is_doubtful)
    title = f"Equivalent times, in {equivalence.unit}" if equivalence.unit else "Equivalent times"
    return [
        Section("model", "Model", equations(equivalence.model, None)),
        Section("mission", "The mission", _mission(equivalence)),
        Section("methods", title, [Table(header[:width], [row[:width] for row in rows], 3)]),
        Section("answer", "Answer", [equivalence_sentence(equivalence)]),
    ]
