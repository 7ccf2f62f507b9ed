import pytest

import greensource
from greensource import InputError, Study
from tests.builders import shop


def test_the_page_of_a_study_is_rebuilt_as_it_was(tmp_path):
    page = greensource.trace(shop()).save(tmp_path)
    before = page.read_bytes()
    page.unlink()
    assert greensource.report(tmp_path).read_bytes() == before


def test_a_study_saved_without_its_data_keeps_its_page(tmp_path):
    page = Study("By hand", ["All is well."], {}).save(tmp_path)
    with pytest.raises(InputError, match="holds a study, not a run"):
        greensource.report(tmp_path)
    assert "All is well." in page.read_text()
