"""The response of a test in which a reading destroys its unit."""

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.suspects import Search
from bayesalt.analysis.verdicts import Check, Evidence
from bayesalt.common.errors import Notice
from bayesalt.data.readings import Readings
from bayesalt.data.spare import Spare
from bayesalt.data.summaries import summaries_as_units
from bayesalt.model.dataset import Dataset
from bayesalt.model.forecast import Forecast
from bayesalt.model.histories import Timeline
from bayesalt.model.refusals import Refusal
from bayesalt.model.use import Use
from bayesalt.responses.destructive.cells import reading_cells
from bayesalt.responses.destructive.life import DestructiveKernels
from bayesalt.responses.destructive.unnamed_units import unnamed_units
from bayesalt.responses.wear.checks import by_simulation, check_wear, non_normality
from bayesalt.responses.wear.family import Wear
from bayesalt.responses.wear.outliers import stray_reading
from bayesalt.responses.wear.residuals import residuals_of
from bayesalt.responses.wear.response import WearResponse
from bayesalt.responses.wear.rows import Measured


def _normal_scatter(analysis: Analysis) -> Evidence:
    return by_simulation(
        non_normality(residuals_of(analysis)),
        "The scatter is normal",
        "The scatter is not normal, and early failures are its tail",
        "Look for stray readings among the residuals, or try the other --transform.",
    )


class DestructiveResponse(WearResponse):
    """Each reading is of another unit."""

    kernel_type, stand_in, reads_again = DestructiveKernels, "profile", False

    jeffreys_factor = staticmethod(reading_cells)  # type: ignore[assignment]

    def forecast(self, tested: Timeline, samples: Measured, use: Use | None, time: float) -> Forecast:
        raise Refusal.DESTROYED.error()

    def checks(self, analysis: Analysis, resample: bool) -> list[Check]:
        return check_wear(analysis, {"normal scatter": _normal_scatter})

    def outlier_searches(self) -> list[Search]:
        return [stray_reading]

    def misread(self, dataset: Dataset, columns: list[Spare], analysis: Analysis, source: str) -> list[Notice]:
        readings = dataset.lives
        assert isinstance(readings, Readings)
        means = summaries_as_units(readings.value, readings.spare, [readings.time, *readings.stress.values()])
        return means or unnamed_units(readings, columns, analysis)

    def describe(self, family: Wear) -> str:
        return f"{family.course}, destructive readings"
