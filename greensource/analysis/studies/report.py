"""Making the page of a run or a study again, from what its folder holds."""

from __future__ import annotations

from pathlib import Path

from greensource.analysis.results.files import write_bytes
from greensource.analysis.results.folder import REPORT, ResultsFolder
from greensource.analysis.results.lock import locked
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
            a study that was saved without its data; or a run is writing to it.
    """
    target = ResultsFolder(folder)
    # This says what is wrong with a folder that has no results, before it is touched.
    target.manifest()
    path = target.path / REPORT
    # A run that ended meanwhile would be left with the page of the results before it.
    with locked(target.path):
        write_bytes(path, _page(target).encode())
    return path


def _page(source: ResultsFolder) -> str:
    if source.manifest().get("kind") == "study" and stored_kind(source.path) is not None:
        return study_page(rebuild_study(source.path))
    # This also says why a study without its data cannot be rebuilt.
    return report_page(load_results(source.path))
