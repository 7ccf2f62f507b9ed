"""Checks that a study's page can be made again from its folder alone."""

import pandas as pd

from greensource.analysis.reporting.html_page import render_page
from greensource.analysis.studies.rebuild import rebuild_study


def page_of(study):
    return render_page(study.title, study.subtitle, study.findings, study.warnings, study.sections)


def assert_folder_rebuilds(folder):
    """The study saved in this folder gives the page that lies beside it, figures and all."""
    assert page_of(rebuild_study(folder)) == (folder / "report.html").read_bytes().decode()


def assert_rebuilds(study, folder):
    """The study's data, stored in this empty folder, give the same tables and page."""
    study.data.store(folder)
    rebuilt = rebuild_study(folder)
    assert list(rebuilt.tables) == list(study.tables)
    for name, table in study.tables.items():
        pd.testing.assert_frame_equal(rebuilt.tables[name], table, check_exact=True)
    assert page_of(rebuilt) == page_of(study)
