import gc

import numba
import numpy as np
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.engine.boxes import cut
from bayesalt.engine.density import Density
from bayesalt.engine.terms import Sum, Terms


@numba.njit
def numbered(memory):
    first, rest = cut(memory, (2, 3))
    second, rest = cut(rest, (1, 2, 2))
    first[1, 0], second[0, 1, 0] = 1, 2
    return len(rest)


def test_arrays_are_cut_end_to_end_and_never_past_the_end():
    memory = np.zeros(11)
    assert numbered(memory) == 1
    assert memory.tolist() == [0, 0, 0, 1, 0, 0, 0, 0, 2, 0, 0]
    with pytest.raises(IndexError):
        numbered(np.zeros(9))


def overwrite_freed_memory():
    gc.collect()
    return [np.full(length, np.nan) for length in range(1, 130) for _ in range(10)]


def test_a_density_keeps_the_copies_that_its_box_refers_to():
    density = Density(Sum((), Terms.none()), np.array([[2, 1]]), squares=np.array([[1, -3]]))  # copied as floats
    point = np.array([[4.0]])
    before = density.value(point)
    held = overwrite_freed_memory()
    assert [*before, *density.value(point)] == [-((2 * 4 + 1 - 3) ** 2) / 2] * 2
    del held


def test_so_does_that_of_a_fit():
    times = np.array([1.0, 3, 4, 8])
    mle = ba.fit({"time": times}, "exponential")._analysis.mle
    held = overwrite_freed_memory()
    rises = np.diff(mle.likelihood.density.value(mle.point + np.array([[0.0], [np.log(2)]])))
    assert rises == pytest.approx(stats.expon(scale=8).logpdf(times).sum() - stats.expon(scale=4).logpdf(times).sum())
    del held
