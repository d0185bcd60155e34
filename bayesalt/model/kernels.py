"""A family's formulas as machine code, compiled when first needed."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from bayesalt.common.roots import solve_increasing
from bayesalt.common.types import Array, Tensor
from bayesalt.distributions import FAMILIES, symbolic
from bayesalt.distributions.family import Family
from bayesalt.distributions.symbolic import differentiable, pt
from bayesalt.model import formulas
from bayesalt.model.formulas import TERM_FORMULAS, Formula, Row, log_quantile
from bayesalt.native.cache import source_digest
from bayesalt.native.library import COMPILING, Library
from bayesalt.native.runtime import native_digest, run


class Kernels:
    """The compiled formulas of one family."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.invertible = family.defines("inverse_hazard")
        self._libraries: dict[str, tuple[Library, list[int]]] = {}
        # A user's family may depend on anything in their script, so only our own go into the disk cache.
        self._digest = ""
        if type(family) in FAMILIES.values():
            sources = [*map(inspect.getfile, (type(family), Family, Kernels)), symbolic.__file__, formulas.__file__]
            self._digest = source_digest(*map(Path, sources)) + native_digest()

    def _compiled(
        self, name: str, formula: Callable[..., Tensor], variables: int, constants: int, derivatives: bool
    ) -> list[int]:
        def write() -> str:
            from bayesalt.native.lowering import lower

            return lower(formula, variables, constants, derivatives)

        with COMPILING:
            if name not in self._libraries:
                library = Library(f"{self.family.name} {name} {self._digest}" if self._digest else None, write)
                addresses = [library.address(f"order{order}") for order in range(3 if derivatives else 1)]
                self._libraries[name] = library, addresses
            return self._libraries[name][1]

    def addresses(self, kind: Formula, exposure: str) -> list[int]:
        """Give the addresses of a formula's value, gradient and Hessian."""
        family, count = self.family, len(self.family.shapes)
        if kind is Formula.ANCHOR:

            def anchor(*inputs: Tensor) -> Tensor:
                return differentiable(lambda *logs: log_quantile(family, inputs[-1], logs), inputs[:-1])

            return self._compiled("anchor", anchor, count, 1, True)
        exposure = "constant" if kind in TERM_FORMULAS else exposure

        def row(log_scale: Tensor, *inputs: Tensor) -> Tensor:
            return Row(family, exposure, log_scale, (), inputs[-2:], inputs[count:-2]).value(kind, inputs[:count])

        return self._compiled(f"{kind.name} {exposure}", row, 1 + count + 2 * (exposure != "constant"), 2, True)

    def _apply(self, name: str, formula: Callable[..., Tensor], *arguments: Array | float) -> Array:
        inputs = np.empty((*np.broadcast(*arguments).shape, len(arguments)))
        for index, argument in enumerate(arguments):
            inputs[..., index] = argument
        outputs = np.empty(inputs.shape[:-1])
        run(
            "apply",
            self._compiled(name, formula, 0, len(arguments), False)[0],
            outputs.size,
            len(arguments),
            inputs,
            outputs,
        )
        return outputs

    def cumulative_hazard(self, log_z: Array | float, log_shapes: Sequence[Array | float]) -> Array:
        """Give -ln S."""
        return self._apply(
            "hazard", lambda *logs: self.family.cumulative_hazard(*map(pt.exp, logs)), log_z, *log_shapes
        )

    def log_quantile(self, hazard: Array | float, log_shapes: Sequence[Array | float]) -> Array:
        """Give ln z at a cumulative hazard."""
        if self.invertible:
            return self._apply("quantile", lambda h, *logs: log_quantile(self.family, h, logs), hazard, *log_shapes)
        low = np.full(np.broadcast(hazard, *log_shapes).shape, -700.0)
        for step in 700.0 / 2.0 ** np.arange(11):
            low = np.where(self.cumulative_hazard(low + step, log_shapes) < hazard, low + step, low)
        found = solve_increasing(
            lambda log_z: np.log(self.cumulative_hazard(log_z, log_shapes) / hazard), low, low + step, 1e-14
        )
        return np.where(low > 699, np.inf, np.where(low < -699, -np.inf, found))

    def log_mean(self, log_shapes: Sequence[Array]) -> Array:
        """Give the log of the mean of z, for a family that has it in closed form."""
        return self._apply("mean", lambda _, *logs: self.family.log_mean(*map(pt.exp, logs)), 0.0, *log_shapes)


@cache
def kernels_of(family: Family) -> Kernels:
    """Give a family's kernels, which live as long as the process."""
    return Kernels(family)
