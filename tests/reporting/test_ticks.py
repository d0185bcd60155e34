"""How an axis is labelled."""

import pytest

from bayesalt.reporting.figures.style import tick_label


@pytest.mark.parametrize(
    ("value", "label"),
    [(0.001, "0.001"), (20, "20"), (5e6, "5,000,000"), (1e7, "10⁷"), (2.5e12, "2.5×10¹²"), (1e-6, "10⁻⁶"), (0, "0")],
)
def test_a_tick_is_in_plain_digits_or_a_power_of_ten(value, label):
    assert tick_label(value) == label
