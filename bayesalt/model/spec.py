"""What a model is before it meets data: a family, relations and names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from bayesalt.common.errors import InputError
from bayesalt.data.headers import folded
from bayesalt.distributions.family import Family
from bayesalt.model.effects import LOT, UNIT, Effects
from bayesalt.model.relations import Term
from bayesalt.model.response import Response


@dataclass(frozen=True)
class ModelSpec:
    """A life model.

    Attributes
    ----------
    terms, products
        The stresses of the log scale, and pairs of their columns whose regressors are multiplied.
    varying : tuple
        Each shape that follows a stress, with that stress.
    symbols : mapping
        For each name to report, the parameter it stands for; ``1/`` before a positive one takes its reciprocal, and
        ``-`` before any other changes its sign.
    at_use : mapping
        The same for values at the use stress.
    aliases : mapping
        For a stress of a named model, other headers under which it is recognised.
    mode_column, modes
        The column that names each failure's cause, and a spec for each mode, whose name is its ``mode``.
    nodes : int
        The quadrature nodes of a failure whose mode is known and whose time is not.
    effects : tuple
        The random effects, from the outer level in.
    unit_names : tuple of str
        The units that have several rows each, whether or not they have effects.
    """

    response: Response
    family: Family
    terms: tuple[Term, ...] = ()
    exposure: str = "cumulative"
    fix: Mapping[str, float] = field(default_factory=dict)
    name: str = ""
    description: str = ""
    symbols: Mapping[str, str] = field(default_factory=dict)
    at_use: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    products: tuple[tuple[str, str], ...] = ()
    varying: tuple[tuple[str, Term], ...] = ()
    mode_column: str = ""
    modes: tuple["ModelSpec", ...] = ()
    mode: str = ""
    nodes: int = 8
    effects: tuple[Effects, ...] = ()
    unit_names: tuple[str, ...] = ()

    def effects_of(self, level: str) -> Effects | None:
        """Find the effects of lots, or of units."""
        return next((effects for effects in self.effects if effects.level == level), None)

    def groups(self, level: str) -> tuple[str, ...]:
        """Name the lots, or the units that are read repeatedly."""
        return effects.names if (effects := self.effects_of(level)) else ()

    def with_effects(self, level: str, **changes: Any) -> "ModelSpec":
        """Change the effects of one level."""
        changed = (replace(effects, **changes) if effects.level == level else effects for effects in self.effects)
        return replace(self, effects=tuple(changed))

    def with_units(self, names: tuple[str, ...]) -> "ModelSpec":
        """Name the units that have several rows each. Any effects of theirs start again from the fewest nodes."""
        nodes = effects.ladder[0] if (effects := self.effects_of(UNIT)) else 0
        return replace(self, unit_names=names).with_effects(UNIT, names=names, nodes=nodes)

    def with_lots(self, column: str, moves: str = "scale") -> "ModelSpec":
        """Let a column name the lots; an empty one changes nothing."""
        if not isinstance(column, str):
            raise InputError(f"lot is {column!r}; give the name of the column that holds each unit's lot")
        inner = tuple(effects for effects in self.effects if effects.level != LOT)
        return replace(self, effects=Effects.of_lots(column, moves) + inner) if column else self

    @cached_property
    def lot(self) -> str:
        """The column that names each unit's lot, if any."""
        return effects.column if (effects := self.effects_of(LOT)) else ""

    @property
    def grouped_by_lot(self) -> bool:
        """Whether units share any effect."""
        return any(effects.groups == "lots" for effects in self.effects)

    @property
    def moved(self) -> str:
        """The local to which any first effect is added."""
        return self.effects[0].moves if self.effects else "scale"

    @property
    def parts(self) -> tuple["ModelSpec", ...]:
        """A spec for each way of failing."""
        return self.modes or (self,)

    @cached_property
    def every_term(self) -> list[Term]:
        """Each use of a stress, in the scale or in a shape, by any mode."""
        specs = (self, *self.modes)
        return list(
            dict.fromkeys([*(t for spec in specs for t in spec.terms), *(t for spec in specs for _, t in spec.varying)])
        )

    @cached_property
    def stresses(self) -> list[Term]:
        """One term for each column, which says how it is read and shown."""
        first: dict[str, Term] = {}
        for term in self.every_term:
            if term.column not in first or (first[term.column].is_factor and not term.is_factor):
                first[term.column] = term
        return list(first.values())

    @property
    def columns(self) -> list[str]:
        """The stresses' names."""
        return [term.column for term in self.stresses]

    @property
    def needs_use(self) -> bool:
        """Whether life has no meaning until some stress is given a value."""
        return any(term.usual is None for term in self.stresses)

    @property
    def factors(self) -> list[str]:
        """The names of the stresses whose values are names."""
        return [term.column for term in self.stresses if term.is_factor]

    @property
    def stress_units(self) -> dict[str, str]:
        """The unit of each stress, where it is known."""
        return {term.column: term.with_unit().unit for term in self.stresses}

    @property
    def only_scales_time(self) -> bool:
        """Whether every quantile is accelerated alike."""
        return len(self.parts) == 1 and not self.parts[0].varying and not self.family.only_constant_stress

    def each_part(self, change: Callable[["ModelSpec"], "ModelSpec"]) -> "ModelSpec":
        """Change this spec and each mode's in the same way."""
        return replace(change(self), modes=tuple(map(change, self.modes))) if self.modes else change(self)

    def each_term(self, change: Callable[[Term], Term]) -> "ModelSpec":
        """Change every use of every stress."""
        return self.each_part(
            lambda part: replace(
                part, terms=tuple(map(change, part.terms)), varying=tuple((s, change(t)) for s, t in part.varying)
            )
        )

    def renaming(self, old: str, new: str) -> "ModelSpec":
        """Give a stress another column, keeping all that points to it."""
        targets = {sign + old: sign + new for sign in ("", "-", "1/")}
        return self.each_term(lambda term: replace(term, column=new) if term.column == old else term).each_part(
            lambda part: replace(
                part,
                symbols={symbol: targets.get(target, target) for symbol, target in part.symbols.items()},
                fix={new if name == old else name: value for name, value in part.fix.items()},
                aliases={name: others for name, others in part.aliases.items() if name != old},
                products=tuple((targets.get(a, a), targets.get(b, b)) for a, b in part.products),
            )
        )

    def with_modes(self, names: Sequence[str]) -> "ModelSpec":
        """Give each named mode the spec that a model file gave it, or else this one. Other modes of the file stay."""
        stated = {folded(mode.mode): mode for mode in self.modes}
        common = replace(self, modes=(), mode_column="", fix={}, effects=())
        modes = [replace(stated.pop(folded(name), common), mode=name) for name in names]
        return replace(self, modes=(*modes, *stated.values()))

    def _formula(self) -> str:
        terms = [*(f"{term.relation}({term.column})" for term in self.terms), *map(":".join, self.products)]
        words = [self.response.describe(self.family)]
        words += [" + ".join(terms)] if terms else [] if self.varying else ["one sample"]
        return ", ".join([*words, *(f"{shape} by {term.relation}({term.column})" for shape, term in self.varying)])

    def describe(self) -> str:
        """Name the model in a line."""
        formulas = {part.mode: part._formula() for part in self.parts}
        text = "; ".join(f"{mode}: {formula}" for mode, formula in formulas.items())
        if len(set(formulas.values())) == 1:
            text = self.parts[0]._formula() + (f", for each of the modes {', '.join(formulas)}" if self.modes else "")
        if self.lot:
            text += f", with a random {'effect' if self.moved == 'scale' else self.moved} for each {self.lot}"
        return f"{self.name}: {text}" if self.name else text
