"""Making the page of a run or a study again, from what its folder holds."""

from __future__ import annotations

from pathlib import Path

from greensource.analysis.results.files import write_bytes
from greensource.analysis.results.folder import REPORT, ResultsFolder
from greensource.analysis.results.study import study_page
from greensource.analysis.results.study_data import stored_kind
from greensource.analysis.studies.rebuild import rebuild_study
from greensource.analysis.studies.run.report import report_page
from greensource.analysis.studies.run.storage import load_results


def report(folder: str | Path) -> Path:
    """Rebuild report.html from saved results. Nothing is solved or simulated again.

    Args:
        folder: Where a run or a study was saved.

    Returns:
        The path of report.html.

    Raises:
        InputError: The folder holds no results, or damaged ones, or ones in a later format, or
            a study that was saved without its data.
    """
    target = ResultsFolder(folder)
    is_study = target.manifest().get("kind") == "study"
    if is_study and stored_kind(target.path) is not None:
        page = study_page(rebuild_study(target.path))
    else:
        # This also says why a study without its data cannot be rebuilt.
        page = report_page(load_results(target.path))
    path = target.path / REPORT
    write_bytes(path, page.encode())
    return path
