"""Runs that keep their replications in storage. test_backends.py has them on a real cluster."""

import shutil

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import greensource
from greensource import Compute, GreensourceError, InputError
from greensource.analysis.execution import backends, evaluation
from greensource.analysis.results.stores import without_credentials
from greensource.analysis.studies.run import depots
from tests.builders import assert_identical, shop

pytestmark = pytest.mark.usefixtures("without_pages")

TABLES = shop(
    item={"demand": {"distribution": "poisson", "mean": 10}, "holding": {"cost": 1}},
    supplier={"purchase": {"cost": 1, "emissions": 2}},
    policies={"q": {"rule": "order-up-to", "level": 14}},
    worlds={"busy": {"items": {"x": {"demand": {"scale": 2}}}}},
)
JOB = {"replications": 200, "control_variates": True}
PASSWORD = "s3cr3t"
URL = f"vault://ann:{PASSWORD}@host/runs"


class Vault(MemoryFileSystem):
    """Wants a password, and like an object store renames by copying."""

    protocol = "vault"

    def __init__(self, password=None, **options):
        if password != PASSWORD:
            raise PermissionError(f"the password {password} is wrong")
        super().__init__(**options)

    @staticmethod
    def _get_kwargs_from_urls(url):
        password = fsspec.utils.infer_storage_options(url).get("password")
        return {"password": password} if password else {}

    @classmethod
    def _strip_protocol(cls, path):
        return fsspec.utils.infer_storage_options(path)["path"].rstrip("/")


@pytest.fixture
def vault(monkeypatch):
    monkeypatch.setattr(Vault, "store", {})
    monkeypatch.setattr(Vault, "pseudo_dirs", [""])
    fsspec.register_implementation("vault", Vault, clobber=True)
    return Vault(PASSWORD)


@pytest.fixture(scope="module", autouse=True)
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluation, "_MOST_REPLICATIONS_PER_TASK", 64)
        yield


@pytest.fixture(scope="module")
def plain(small_blocks):
    return greensource.run(TABLES, **JOB)


def interrupt(out, storage):
    def stop(done, known):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        greensource.run(TABLES, **JOB, out=out, compute=Compute(storage=storage, progress=stop))


def test_runs_share_a_location_with_each_other_and_with_the_users_files(
    plain, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shared = tmp_path / "shared"
    theirs = shared / "replications.parquet" / "part-000000000-000000064.parquet"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("mine")
    out = tmp_path / "out"
    first = greensource.run(TABLES, **JOB, out=out, compute=Compute(storage=shared.as_uri()))
    assert not (out / "replications.parquet").exists()
    assert_identical(first, plain)
    assert greensource.load_results(out).replications().equals(plain.replications())
    assert greensource.report(out).exists()

    greensource.run(TABLES, replications=64, seed=2, out=out, compute=Compute(storage="shared"))
    assert first.replications().equals(plain.replications())
    assert theirs.read_text() == "mine"
    assert not list(shared.rglob(".*"))

    shutil.rmtree(shared)
    with pytest.raises(InputError, match=r"keeps its replications in .*shared"):
        greensource.load_results(out).replications()


def test_any_number_of_shares_gives_the_same_tables(tmp_path, monkeypatch):
    job = {"precision": 0.02, "control_variates": True}
    whole = greensource.run(TABLES, **job)
    assert whole.manifest["replications"] > 100
    monkeypatch.setattr(depots.WrittenByWorkers, "readers", 7)
    assert_identical(greensource.run(TABLES, **job, compute=Compute(storage=tmp_path)), whole)


def test_a_run_at_a_url_resumes_without_its_half_written_part(plain, vault, tmp_path, monkeypatch):
    interrupt(tmp_path, URL)
    whole, cut_short, _ = sorted(vault.glob("/runs/*/replications.parquet/*"))
    vault.pipe(cut_short, vault.cat(cut_short)[:-100])
    written = vault.modified(whole)
    assert PASSWORD not in next(tmp_path.rglob("progress.json")).read_text()
    for other in (None, tmp_path.parent / "elsewhere"):
        with pytest.raises(InputError, match="Give --storage vault://host/runs again"):
            greensource.run(
                TABLES, **JOB, out=tmp_path, resume=True, compute=Compute(storage=other)
            )

    compute = Compute(storage=URL)
    resumed = greensource.run(TABLES, **JOB, out=tmp_path, resume=True, compute=compute)
    assert_identical(resumed, plain)
    assert vault.modified(whole) == written
    assert len(vault.find("/runs")) == 4
    assert not any(PASSWORD in path.read_text() for path in tmp_path.iterdir())
    assert PASSWORD not in repr(compute)

    with pytest.raises(InputError, match="fsspec's configuration"):
        greensource.load_results(tmp_path).replications()
    monkeypatch.setitem(fsspec.config.conf, "vault", {"password": PASSWORD})
    assert greensource.load_results(tmp_path).replications().equals(plain.replications())


def test_resuming_with_fewer_replications_drops_the_rest(tmp_path):
    interrupt(tmp_path, storage=tmp_path)
    fewer = JOB | {"replications": 100}
    resumed = greensource.run(TABLES, **fewer, out=tmp_path, resume=True)
    assert_identical(resumed, greensource.run(TABLES, **fewer))


def test_stretches_are_cut_again_when_a_cluster_grows(plain, tmp_path, monkeypatch):
    rounds = []

    def as_done(backend, function, tasks, meanwhile):
        rounds.append(len(tasks))
        monkeypatch.setattr(backends.Backend, "width", 5)
        meanwhile()
        return enumerate(function(*task) for task in tasks)

    monkeypatch.setattr(backends.Backend, "as_done", as_done)
    compute = Compute(workers=2, storage=tmp_path)
    assert_identical(greensource.run(TABLES, **JOB, compute=compute), plain)
    assert rounds == [3, 4]


@pytest.mark.parametrize(
    ("storage", "message"),
    [
        ("", "storage must be a folder or a URL"),
        ("nowhere://runs", "Cannot open the storage nowhere://runs: Protocol not known"),
        ("vault://ann:guess@host/runs", r"vault://host/runs: the password \*\*\* is wrong"),
        ("out/parts", "inside the folder of results"),
        ("file/parts", "Cannot write .*file/parts"),
    ],
)
def test_storage_that_cannot_be_used_is_refused(storage, message, vault, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(GreensourceError, match=message):
        greensource.run(TABLES, out="out", compute=Compute(storage=storage))
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_run_that_cannot_be_resumed_leaves_nothing_behind(tmp_path):
    interrupt(None, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("url", "kept"),
    [
        ("s3://KEY:a/b+c@bucket/runs", "s3://bucket/runs"),
        ("https://token@host:8080/runs?signature=1", "https://host:8080/runs"),
        ("simplecache::ftp://ann:pw@host/runs", "simplecache::ftp://host/runs"),
        ("abfs://box@account.example/runs?sig=1", "abfs://box@account.example/runs"),
        ("sftp://host:22/home/ann@work", "sftp://host:22/home/ann@work"),
    ],
)
def test_credentials_are_left_out_of_a_url(url, kept):
    assert without_credentials(url) == kept
