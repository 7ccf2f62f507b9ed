import pytest

import greensource


@pytest.mark.parametrize("sheet", ["offers", "assembly", "demand", "lanes"])
def test_letter_case_in_a_networks_tables_changes_nothing(tmp_path, sheet):
    scenario = greensource.new_scenario(tmp_path / "n.toml", "network")
    before, table = greensource.load_scenario(scenario), tmp_path / "network" / f"{sheet}.csv"
    lines = table.read_text().splitlines()
    # A zone is named nowhere else first, so the spelling of most of its rows stands.
    old = (
        ("product-",) if sheet == "demand" else ("supplier-", "centre-", "zone-", "green", "part-")
    )
    for name in old:
        lines[1::2] = [line.replace(name, name.upper()) for line in lines[1::2]]
    assert lines != table.read_text().splitlines()
    table.write_text("\n".join(lines))
    after = greensource.load_scenario(scenario)
    assert after.tables == before.tables
