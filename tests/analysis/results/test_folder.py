"""Saved results are not lost to another writer, a full disk, or a name that looks like a number."""

import errno
import os
import re

import pandas as pd
import pytest

import greensource
from greensource import Compute, GreensourceError, InputError, Study
from greensource.analysis.execution import evaluation
from greensource.analysis.results import extras
from greensource.analysis.results.folder import ResultsFolder
from greensource.analysis.studies.run import summarising
from tests.builders import case, shop

ODD_NAMES = ["NA", "None", "null", "nan", "00123", "1e5"]
STUDY = Study("A study", [], {"table": pd.DataFrame({"a": [1]})})


def test_a_live_run_keeps_other_writers_out(tmp_path, without_pages):
    greensource.run(shop(), replications=2, out=tmp_path)
    rivals = [
        lambda: greensource.run(shop(), replications=3, out=tmp_path, resume=True),
        lambda: STUDY.save(tmp_path),
        lambda: greensource.report(tmp_path),
    ]

    def intrude(done, known):
        while done and rivals:
            with pytest.raises(InputError, match="in use by another run or study"):
                rivals.pop()()
        assert greensource.load_results(tmp_path).manifest["replications"] == 2

    results = greensource.run(
        shop(), replications=5, out=tmp_path, compute=Compute(progress=intrude)
    )
    assert not rivals
    assert len(results.replications()) == 5
    assert not list(tmp_path.glob(".*"))


def test_a_run_that_never_starts_leaves_no_folder(tmp_path):
    with pytest.raises(InputError, match="--allow-code"):
        greensource.run(shop(policy={"rule": "python", "python": "a:B"}), out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_results_never_read_the_replications_of_a_later_run(tmp_path, without_pages):
    earlier = greensource.run(shop(), replications=2, out=tmp_path)
    greensource.run(shop(item={"demand": 3}), replications=2, out=tmp_path)
    with pytest.raises(InputError, match="Load them again"):
        earlier.replications()


def test_a_full_disk_names_the_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(GreensourceError, match=r"report\.html: No space left") as failure:
        STUDY.save(tmp_path)
    assert isinstance(failure.value, OSError)
    assert failure.value.errno == errno.ENOSPC
    assert not list(tmp_path.rglob("*.draft"))
    ResultsFolder(tmp_path).check()


def test_tables_are_the_same_from_small_blocks_in_temporary_files(
    monkeypatch, tmp_path, without_pages
):
    tables = shop(
        item={"demand": {"distribution": "poisson", "mean": 10}, "max_stock": 15},
        policies={"q": {"model": "robust-inventory", "violation": 0.2}},
        worlds={"busy": {"items": {"x": {"demand": {"scale": 2}}}}},
    )
    whole = greensource.run(tables, replications=20)
    monkeypatch.setattr(evaluation, "_MOST_REPLICATIONS_PER_TASK", 8)
    monkeypatch.setattr(extras, "_MOST_IN_MEMORY", 1)
    monkeypatch.setattr(summarising, "_VALUES_IN_A_PASS", 1)
    in_blocks = greensource.run(tables, replications=20)
    from_files = greensource.run(tables, replications=20, out=tmp_path)
    assert from_files.replications().equals(whole.replications())
    for name in ("summary", "comparisons", "promises", "stock"):
        assert len(getattr(whole, name))
        assert getattr(in_blocks, name).equals(getattr(whole, name))
        assert getattr(from_files, name).equals(getattr(whole, name))
    pd.testing.assert_frame_equal(in_blocks.items, whole.items)
    # With one item, each row group's figures by item are those of its summary.
    keys = ["world", "policy", "metric"]
    by_item = in_blocks.items.set_index(keys)["mean"]
    assert by_item.tolist() == pytest.approx(whole.summary.set_index(keys)["mean"][by_item.index])


@pytest.mark.parametrize("names", [ODD_NAMES[:4], ODD_NAMES[4:]])
def test_names_that_look_like_gaps_or_numbers_stay_text(tmp_path, names, without_pages):
    tables = shop()
    tables["items"] = {name: {"demand": 10} for name in names}
    tables["worlds"] = {name: {} for name in names}
    tables["policies"] = {name: {"model": "robust-inventory"} for name in names}
    results = greensource.run(tables, replications=2, worlds=names, out=tmp_path)
    loaded = greensource.load_results(tmp_path)
    for table in ("summary", "comparisons", "ranking", "histograms", "stock", "items"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(results, table))
    for column in ("world", "policy", "item"):
        assert loaded.items[column].unique().tolist() == names
    assert loaded.replications().world.unique().tolist() == names
    assert loaded.findings == results.findings


def test_a_world_named_na_is_in_the_rebuilt_report(tmp_path):
    greensource.run(case("world-named-na"), replications=20, worlds=["NA"], out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert greensource.report(tmp_path).read_text() == page
    assert re.search(r"\bNA\b", re.sub(r'src="[^"]*"', "", page))
