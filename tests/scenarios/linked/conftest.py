import pytest

from greensource import load_scenario


@pytest.fixture
def load(tmp_path):
    """A scenario with one item and one supplier, with these files beside it and these keys set."""

    def load(settings, files=(), unit="month", horizon=3, suppliers="[suppliers.acme]"):
        for name, text in dict(files).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        (tmp_path / "s.toml").write_text(
            f'format = 1\n[time]\nunit = "{unit}"\nhorizon = {horizon}\n'
            f"[items.bolt]\ndemand = 1\n{suppliers}\n",
            encoding="utf-8",
        )
        return load_scenario(tmp_path / "s.toml", settings)

    return load
