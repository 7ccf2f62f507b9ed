import pandas as pd
import pytest

from greensource.scenarios.fitting.fit import fit


@pytest.fixture
def fitted(tmp_path):
    """Fit a file with this text, or with these columns."""

    def fitted(topic, content, **options):
        if not isinstance(content, str):
            content = pd.DataFrame(content).to_csv(index=False)
        path = tmp_path / f"data{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(content, encoding="utf-8")
        return fit(topic, path, **options)

    return fitted


@pytest.fixture
def only(fitted):
    def only(topic, content, **options):
        [series] = fitted(topic, content, **options).series.values()
        return series

    return only
