"""Tempered laws against the reference table, and the cases that benches/sweep_tempered.py kept."""

import accuracy_tools as tools
import pytest
import tempered_tools


@pytest.mark.parametrize(
    ("name", "measure", "target"),
    [
        ("tempered", tempered_tools.value_errors, 1e-11),
        ("sweep_tempered_values", tempered_tools.value_errors, 1e-11),
        ("sweep_tempered_scores", tempered_tools.score_errors, 1e-7),
    ],
)
def test_every_route_meets_its_target(name, measure, target):
    table = tools.read(name)
    for errors in measure(table).values():
        tools.assert_within(errors, target, table)
