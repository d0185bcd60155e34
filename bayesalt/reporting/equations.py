"""A model's equations."""

from bayesalt.common.numerals import number
from bayesalt.common.types import Array
from bayesalt.distributions.links import LINKS
from bayesalt.model.life_model import LifeModel
from bayesalt.model.part import Part
from bayesalt.model.regressors import Regressors

_MOST_TERMS = 12


def _forms(regressors: Regressors) -> list[tuple[int, str]]:
    """Write each regressor, with its sign apart."""
    forms = []
    for term, name in zip(regressors.owners, regressors.names, strict=False):
        level = (
            name[len(term.column) + 1 : -1]
            if term.relation == "factor"
            else term.usual or f"not {''.join(term.levels[:1])}"
        )
        text = term.rule.form.format(f"{term.column} is {level}" if term.is_factor else term.column)
        forms.append((-1 if text.startswith("-") else 1, text.removeprefix("-")))
    # A product keeps its regressors' signs inside, so that its coefficient reads as it does in the table.
    signed = [text if sign > 0 else f"(-{text})" for sign, text in forms]
    return forms + [(1, f"{signed[first]} × {signed[second]}") for first, second in regressors.pairs]


def _sum(regressors: Regressors, constant: float | None, slopes: Array | None) -> str:
    text = "b0" if constant is None else number(constant)
    for j, (sign, form) in enumerate(_forms(regressors)[:_MOST_TERMS]):
        value = sign * (1.0 if slopes is None else slopes[j])
        text += f" {'-' if value < 0 else '+'} {f'b{j + 1}' if slopes is None else number(abs(value))} × {form}"
    text += "".join(f" - ln({term.column})" for term in regressors.terms if term.relation == "eyring")
    return text.replace(" × 1/", " / ") + (" + ..." if len(regressors.names) > _MOST_TERMS else "")


def _of_part(part: Part, theta: Array | None) -> list[str]:
    origin, lines = part.locals_at(part.design(None, 1)[0]), []
    for name, regressors in {"scale": part.scale, **part.varying}.items():
        if regressors.terms:
            constant = None if theta is None else theta @ origin[name].weights + origin[name].offset
            slopes = None if theta is None else part.slope_weights(name) @ theta
            left = LINKS[origin[name].link].symbol.format(name)
            lines.append(
                (f"{part.spec.mode}: " if part.spec.mode else "") + f"{left} = {_sum(regressors, constant, slopes)}"
            )
    return lines


def equations(model: LifeModel, theta: Array | None) -> list[str]:
    """Write how each parameter follows the stresses: with the values of ``theta``, or else with symbols."""
    lines = model.spec.response.equations(model)
    for part, start in zip(model.parts, model.starts, strict=True):
        lines += _of_part(part, None if theta is None else theta[start : start + len(part.entries)])
    if hot := [term.column for term in model.spec.stresses if term.rule.temperature]:
        lines[-1] += f", with {' and '.join(hot)} taken to kelvin"
        if any(term.rule.has_energy for term in model.spec.stresses):
            lines[-1] += ", and k = 8.617e-5 eV/K"
    for effects in model.spec.effects:
        names = (effects.moves, *effects.variables[1:])
        moved = [LINKS[model.spec.family.links.get(name, "log")].symbol.format(name) for name in names]
        spreads = " and ".join(effects.spreads).replace(" and ", ", ", len(effects.spreads) - 2)
        lines.append(f"Each {effects.column} adds a normal effect to {' and '.join(moved)}, with {spreads}")
    return lines
