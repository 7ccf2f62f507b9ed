import numpy as np
import pytest

import greensource
from greensource.optimize.ranking.ahp import priorities


def test_tables_7_to_11():
    study = greensource.rank("phones-ahp")
    criteria = study.tables["criteria"]
    assert criteria.weight.tolist() == pytest.approx([0.534, 0.264, 0.137, 0.065], abs=5.1e-4)
    assert criteria.consistency_ratio.iloc[-1] == pytest.approx(0.104, abs=5e-4)
    assert study.findings[0].startswith("By AHP, foxconn comes first")
    assert "column-normalisation" in study.findings[1]
    assert len(study.warnings) == 1


@pytest.mark.parametrize("method", ["column-normalisation", "eigenvector", "geometric-mean"])
def test_consistent_judgments_give_back_their_weights(method):
    weights = np.array([0.4, 0.3, 0.2, 0.1])
    found = priorities(weights[:, None] / weights, "abcd", method, "test")
    assert list(found.weights.values()) == pytest.approx(weights)
    assert found.consistency_ratio == pytest.approx(0, abs=1e-12)


def test_the_warning_names_the_judgment_that_was_spoilt():
    weights = np.array([8.0, 4, 2, 1, 1])
    matrix = weights[:, None] / weights
    matrix[1, 3], matrix[3, 1] = 1 / 6, 6
    warning = priorities(matrix, "abcde", "eigenvector", "test").warning
    assert "b against d: it is 1/6, and the others imply 4" in warning.message


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 2], [2, 1]], "reciprocal"),
        ([[1, 0], [1, 1]], "positive"),
        ([[1, 2]], "square"),
        ([[1]], "1 rows for 2"),
    ],
)
def test_bad_matrices(matrix, message):
    table = {
        "criteria": ["c"],
        "suppliers": ["a", "b"],
        "importance": [[1]],
        "judgments": {"c": matrix},
    }
    with pytest.raises(greensource.InputError, match=message):
        greensource.rank({"ahp": table})
