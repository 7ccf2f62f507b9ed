"""The reproduction of Feng, Liu and Chen (2022)."""

import pytest

import greensource
from greensource.analysis.models.robust_inventory.reproduce import _Entry, _verdict
from greensource.analysis.results.reproduction import Comparison
from tests.rebuilding import assert_rebuilds


def test_tables_12_to_18_differ_only_by_the_known_errors(tmp_path):
    study = greensource.reproduce("robust-inventory")
    table = study.tables["figures"]
    assert set(table.status) == {"matches", "known error", "near"}
    errors = table[table.status == "known error"]
    assert set(zip(errors.table, errors.case, strict=True)) == {
        ("Table 12", "criteria"), ("Table 12", "emergency"), ("Table 12", "shares"),
        ("Table 15", "cap 33000"), ("Table 18", "carbon weight 30.8"),
    }  # fmt: skip
    assert "recovered from the very tables that they match" in study.first_screen.shown()[-1]
    assert_rebuilds(study, tmp_path)


@pytest.mark.parametrize(
    ("computed", "status"),
    [(3_820_462, "known error"), (-999, "DIFFERS"), (3_820_210, "DIFFERS")],
)
def test_a_known_error_must_match_its_correction(computed, status):
    entry = _Entry("Table 15", "cap 33000", "total cost", Comparison(3_820_210, computed, 191))
    assert _verdict(entry).status == status


@pytest.mark.parametrize(
    ("computed", "status"), [(2528.2, "near"), (2522, "DIFFERS"), (-999, "DIFFERS")]
)
def test_a_near_figure_must_match_what_the_recovered_inputs_give(computed, status):
    entry = _Entry("Table 15", "cap 29000", "bought", Comparison(2525, computed, 1), 2528)
    assert _verdict(entry).status == status
