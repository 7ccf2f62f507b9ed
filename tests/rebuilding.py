"""Checks that a study's page can be made again from its folder alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from greensource.analysis.results.study import study_page as page_of
from greensource.analysis.studies.rebuild import rebuild_study


def without_figures(study):
    return replace(study, sections=[replace(section, figures={}) for section in study.sections])


def drawn_in(study):
    """The caption of each figure, and the labels, lines and shapes of each of its panels."""
    drawn = []
    for section in study.sections:
        for caption, figure in section.figures.items():
            drawn.append(caption)
            for panel in figure.axes:
                drawn += [panel.get_title(), panel.get_xlabel(), panel.get_ylabel()]
                drawn += [text.get_text() for text in panel.texts]
                drawn += [line.get_xydata() for line in panel.lines]
                drawn += [patch.get_path().vertices for patch in panel.patches]
                for collection in panel.collections:
                    drawn += [path.vertices for path in collection.get_paths()]
    return drawn


def assert_folder_rebuilds(folder):
    """The study saved in this folder gives the page that lies beside it, figures and all."""
    assert page_of(rebuild_study(folder)) == (folder / "report.html").read_bytes().decode()


def assert_rebuilds(study, folder):
    """The study's data, stored in this empty folder, give the same tables and page.

    Rendering figures is slow, so they are compared by what is drawn in them.
    """
    study.data.store(folder)
    rebuilt = rebuild_study(folder)
    assert list(rebuilt.tables) == list(study.tables)
    for name, table in study.tables.items():
        pd.testing.assert_frame_equal(rebuilt.tables[name], table, check_exact=True)
    assert page_of(without_figures(rebuilt)) == page_of(without_figures(study))
    np.testing.assert_equal(drawn_in(rebuilt), drawn_in(study))
