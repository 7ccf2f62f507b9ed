import gc
import math
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings

from greensource.cli.main import main
from tests.running_order import in_running_order

# Imports make a million lasting objects, which Python would search for cycles again and again.
gc.set_threshold(100_000)

# The same examples on every machine, and no time limit: the first call compiles.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items[:] = in_running_order(items)


def pytest_collection_finish(session):
    # Both cores are busy with tests, so a pool that starts by itself would only repeat the imports.
    import_module("greensource.analysis.execution.backends")._WORTH_A_POOL = math.inf
    # The libraries are a million objects that never die, and need not be searched for cycles.
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture(scope="module", autouse=True)
def plain_margins(request):
    """Figures are drawn once. Fitting their margins draws them again, so a module asks for that."""
    with pytest.MonkeyPatch.context() as patch:
        if not getattr(request.module, "FITS_MARGINS", False):
            patch.setattr("greensource.analysis.reporting.plot_style._LAYOUT", None)
        yield


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder. Returns (status, output, errors)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GREENSOURCE_DEBUG", raising=False)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def without_pages(monkeypatch):
    """Saved runs get an empty report, in tests that never read it."""
    # Whatever takes the real function by name must do so first, or it would keep the stand-in.
    import_module("greensource.analysis.studies.report")
    monkeypatch.setattr("greensource.analysis.studies.run.report.report_page", lambda _: "")
