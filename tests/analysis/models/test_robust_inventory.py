"""The reproduction of Feng, Liu and Chen (2022)."""

import greensource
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
    assert_rebuilds(study, tmp_path)
