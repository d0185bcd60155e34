"""A job's sheets, opened, with the models that it names."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from bayesalt.common.errors import Notice
from bayesalt.data.durations import unit_named
from bayesalt.data.sheet import ReadOptions
from bayesalt.data.where import read_where
from bayesalt.job.options import Job
from bayesalt.model.dataset import Dataset, hash_as_read
from bayesalt.model.spec import ModelSpec


@dataclass(frozen=True)
class Source:
    """``read`` joins the sheets to any of the ``specs``. ``sha256`` is that of the data's file, if they have one."""

    specs: list[ModelSpec]
    read: Callable[[ModelSpec], Dataset]
    sha256: str

    def dataset(self, spec: ModelSpec, time_unit: str | None) -> Dataset:
        """Read the data for one model, and name the unit of time unless the sheet does."""
        dataset = self.read(spec)
        lives = dataset.lives
        if time_unit and not lives.time_unit:
            return replace(dataset, lives=replace(lives, time_unit=time_unit))
        if time_unit and unit_named(time_unit) not in ("", lives.time_unit):
            message = (
                f"The sheet says that its times are in {lives.time_unit}, so --time-unit {time_unit} is not used. If"
                " the sheet is wrong, correct its header; if not, leave out --time-unit."
            )
            return replace(dataset, lives=replace(lives, notices=(*lives.notices, Notice("doubtful_column", message))))
        return dataset

    def noted_in(self, job: Job) -> Job:
        """Give a job the hashes of what it has read."""
        hashes = {"data": self.sha256} if self.sha256 else {}
        return job.with_hashes(hashes).hashing("profile", "model", "use_profile", "field")


def read_options(job: Job) -> ReadOptions:
    """Collect the options that say how to read a sheet."""
    names = ("failed", "all_failed", "sheet", "decimal", "left", "as_of", "runout", "layout", "period")
    plain = {name: getattr(job, name) for name in names}
    return ReadOptions(job.columns or {}, lot=job.lot or "", where=read_where(job.where), **plain)


def with_data_hash(job: Job, dataset: Dataset) -> Job:
    """Give data that came from no file the hash of what was read."""
    return job if "data" in job.sha256 else job.with_hashes({"data": hash_as_read(dataset), **job.sha256})


def profile_of(job: Job) -> tuple[Any, bool]:
    """Give a job's profile, and whether it repeats. Simulated data carry theirs, which is used unless one is given."""
    carried = getattr(job.data, "attrs", {})
    if job.profile is None and "profile" in carried:
        return carried["profile"], job.repeat or carried.get("repeat", False)
    return job.profile, job.repeat
