"""What was observed, and how it gives a life. All other code asks a `Response`, and never asks which one it has.

The responses themselves are in `bayesalt.responses`, above the layers whose tools they use.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from bayesalt.model.refusals import Refusal

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from bayesalt.analysis.findings import Findings
    from bayesalt.analysis.methods import Analysis
    from bayesalt.analysis.suspects import Search
    from bayesalt.analysis.units import TestedUnits
    from bayesalt.analysis.verdicts import Check
    from bayesalt.common.errors import Notice
    from bayesalt.common.types import Array
    from bayesalt.data.lives import Lives
    from bayesalt.data.spare import Spare
    from bayesalt.engine.density import LogDeterminant
    from bayesalt.engine.terms import Sum
    from bayesalt.experiment.conditional import Conditional
    from bayesalt.experiment.design import Design
    from bayesalt.inference.mle import Mle
    from bayesalt.inference.newton import Optima
    from bayesalt.model.dataset import Dataset
    from bayesalt.model.forecast import Forecast
    from bayesalt.model.histories import Histories, Timeline
    from bayesalt.model.life_model import LifeModel
    from bayesalt.model.likelihood import Likelihood
    from bayesalt.model.part import Part
    from bayesalt.model.samples import Samples
    from bayesalt.model.spec import ModelSpec
    from bayesalt.model.use import Use
    from bayesalt.reporting.blocks import Block, Section
    from bayesalt.reporting.figures.catalogue import Figure


@dataclass(frozen=True)
class Response(ABC):
    """One kind of observation. It has no state: the model's is in the spec.

    Attributes
    ----------
    title : str
        What heads a report.
    evidence : str
        What informs a fit, in the singular.
    record_type : type
        What holds the sheet's rows.
    cure_for_modes : str
        What to do about a column of failure modes, with {} for its name.
    choice, to_tell_apart : str
        What candidates differ in beside their relations, and what would show which is right.
    stand_in : str
        The quick method that covers best, for tables that are too large to calibrate.
    has_closed_forms : bool
        Whether a row's likelihood is its family's own, as exact bounds and EM assume.
    is_inexact : bool
        Whether it is a quadrature.
    """

    title: ClassVar[str]
    evidence: ClassVar[str]
    record_type: ClassVar[type[Lives]]
    cure_for_modes: ClassVar[str]
    choice: ClassVar[str]
    to_tell_apart: ClassVar[str]
    stand_in: ClassVar[str] = "posterior"
    has_closed_forms: ClassVar[bool] = True
    is_inexact: ClassVar[bool] = False

    # The model

    @abstractmethod
    def joined(self, spec: ModelSpec, records: Any, history: Array, lot: Array) -> tuple[ModelSpec, Lives, Samples]:
        """Make samples of a sheet's rows, and settle what only they can say of the model."""

    @abstractmethod
    def parts(self, spec: ModelSpec, histories: Histories, samples: Any) -> list[Part]:
        """Scale the model to one sample. The parts give the curves of life, and the starting values."""

    @abstractmethod
    def rows(self, timeline: Timeline, samples: Any) -> Sum:
        """Lay out the likelihood for the engine."""

    @abstractmethod
    def counts(self, spec: ModelSpec, samples: Any) -> dict[str, int]:
        """Count the units of one sample, and any failures."""

    @abstractmethod
    def forecast(self, tested: Timeline, samples: Any, use: Use | None, time: float) -> Forecast:
        """Give the failures to expect among the units that still work."""

    @abstractmethod
    def with_families(self, spec: ModelSpec, names: Any) -> list[ModelSpec]:
        """Give a model with each of some families or paths, or with those of `auto`."""

    @abstractmethod
    def has_quick_rivals(self, spec: ModelSpec) -> bool:
        """Say whether the usual other models can be fitted without holding up an answer."""

    def unit_log_likelihoods(self, likelihood: Likelihood, theta: Array, effects: Array) -> Array:
        """Where units have effects, give each one's log-likelihood under some."""
        raise NotImplementedError

    # Fitting and simulating

    @abstractmethod
    def fit(self, timeline: Timeline, samples: Any) -> tuple[Mle, list[Notice]]:
        """Find the MLE, with any remarks on how exactly."""

    @abstractmethod
    def may_have_several_peaks(self, likelihood: Likelihood) -> bool:
        """Say whether the search for the MLE must try many starts."""

    @abstractmethod
    def seen_directions(self, likelihood: Likelihood, point: Array) -> Array:
        """Give rows that span the directions in which something that the test could observe changes."""

    @abstractmethod
    def cure_for_blindness(self, likelihood: Likelihood) -> str:
        """Say how a test could see the other directions too."""

    @abstractmethod
    def why_unbounded(self, likelihood: Likelihood, best: Optima, parameters: list[str]) -> Notice:
        """Explain a likelihood that rises without end as some parameters move."""

    def inseparable(self, likelihood: Likelihood) -> Notice | None:
        """Say what the test's layout cannot tell apart, whatever the values."""
        return None

    @abstractmethod
    def design(self, model: LifeModel, observed: Any, scheme: str | None = None) -> Design | Conditional:
        """Give what simulates the test again."""

    def continued(self, analysis: Analysis, draws: Array, time: float, rng: np.random.Generator) -> Samples:
        """Give the whole test as it would stand a further time on, under each of some numbered posterior draws."""
        raise Refusal.EXTENDED_READINGS.error()

    def jeffreys_factor(self, design: Any, timeline: Timeline, observed: Samples) -> LogDeterminant | None:
        """Give the factor by which the default prior allows for censoring."""
        return None

    @abstractmethod
    def sheet(self, timeline: Timeline, samples: Any, numbered: bool = False) -> pd.DataFrame:
        """Write simulated tests as a sheet. With ``numbered``, a column tells them apart."""

    def log_jacobian(self, spec: ModelSpec, samples: Samples) -> float:
        """Give what takes the log-likelihood to that of the values as they were read."""
        return 0.0

    def side_parameters(self, samples: Any) -> int:
        """Count any parameters that `log_jacobian` fits, to rows which the likelihood takes as given."""
        return 0

    # Checking

    @abstractmethod
    def checks(self, analysis: Analysis, resample: bool) -> list[Check]:
        """Run the model checks; without ``resample``, only those that refit no simulated tests."""

    @abstractmethod
    def outlier_searches(self) -> list[Search]:
        """List the ways to look for outliers."""

    def misread(self, dataset: Dataset, columns: list[Spare], analysis: Analysis, source: str) -> list[Notice]:
        """Warn if the unused columns show that the sheet is of another response."""
        return []

    def listed_twice(self, lives: Lives) -> list[Notice]:
        """Warn of a unit that stands in two rows, if each row should be another unit."""
        return []

    @abstractmethod
    def cautions(self, analysis: Analysis) -> list[Notice]:
        """Give the warnings about a fit that need no further work."""

    def doubts(self, analysis: Analysis) -> list[Notice]:
        """Give those that need some."""
        return []

    def can_judge(self, dataset: Dataset, fixed: str) -> bool:
        """Say whether the data can speak against the value at which a parameter is fixed."""
        return True

    def reaches(self, analysis: Analysis) -> list[Check]:
        """Say how far any answer lies beyond the test, in anything but stress."""
        return []

    def reaches_of_answers(self, findings: Findings) -> list[Check]:
        """Say the same where it depends on what was asked."""
        return []

    def tested_units(self, analysis: Analysis, use: Use | None, level: float, method: str) -> TestedUnits | None:
        """Give the life that each tested unit has left, if its readings show that."""
        return None

    # Describing

    @abstractmethod
    def describe(self, family: Any) -> str:
        """Name a family in a few words."""

    def stated(self, family: Any) -> Mapping[str, Any] | None:
        """Give the path and the limit of a degradation model."""
        return None

    def saved(self, family: Any) -> Mapping[str, Any]:
        """Give the keys by which a saved fit finds this response and family again, if the family's name does not."""
        return {}

    @abstractmethod
    def own_code(self, family: Any) -> Any:
        """Give the user's own family or path, if it has one. No file can hold that."""

    def equations(self, model: LifeModel) -> list[str]:
        """Write how an observation follows from the parameters."""
        return []

    @abstractmethod
    def observed(self, dataset: Dataset) -> dict[str, Array]:
        """Give the columns of ArviZ's observed data."""

    @abstractmethod
    def observed_groups(self, dataset: Dataset, analysis: Analysis) -> dict[str, Any]:
        """Give ArviZ's observed data, and the pointwise log-likelihood unless it is too large."""

    @abstractmethod
    def replicated_groups(self, dataset: Dataset, analysis: Analysis, draws: Array) -> dict[str, Any]:
        """Give ArviZ's groups for a test simulated at some draws of each chain."""

    @abstractmethod
    def groups_read(self, dataset: Dataset) -> list[dict[str, Any]]:
        """Count what was read at each stress."""

    @abstractmethod
    def data_blocks(self, dataset: Dataset, scheme: str) -> list[Block]:
        """Show those counts."""

    @abstractmethod
    def remarks(self, findings: Findings) -> list[str]:
        """Give the sentences that follow the numbers in an answer."""

    def sections(self, findings: Findings) -> list[Section]:
        """Give what follows the tables of life."""
        return []

    def report_sections(self, findings: Findings) -> list[Section]:
        """Give what only the report has."""
        return []

    @abstractmethod
    def figures(self) -> Mapping[str, Figure]:
        """Name the figures. The first shows the data against the fit."""

    def events(self, dataset: Dataset) -> Sequence[Any]:
        """Give the lives to mark on a plot of life against stress."""
        return ()
