"""A disk that fills leaves each file whole, or absent."""

import errno
import json
import os
import resource
from contextlib import contextmanager, suppress

import pytest
from click.testing import CliRunner
from scenario_files import ON_EARTH, box, load, write_map

from hedac_search_ros import simulate
from hedac_search_ros.cli.main import main
from hedac_search_ros.whole_files import write_whole


@contextmanager
def files_limited_to(size_bytes):
    """The kernel cuts a longer write short and refuses the rest, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_whatever_the_limit_a_runs_files_are_whole_or_absent(tmp_path):
    vehicles = [{"start": [100, 100]}, {"start": [300, 100]}]
    time = {"step": 1, "duration": 120}
    run = simulate(load(tmp_path, area=ON_EARTH, vehicles=vehicles, targets=50, time=time))
    whole = contents(run.save(tmp_path / "whole"))
    assert json.loads(whole.pop("summary.json"))["complete"]
    missions = {name for name in whole if name.startswith("missions/")}
    had_missions = set()
    for limit in (0, 100, max(len(whole[name]) for name in missions) - 1, 40_000):
        folder = tmp_path / str(limit)
        with pytest.raises(OSError, match="too large"), files_limited_to(limit):
            run.save(folder)
        written = contents(folder)
        had_missions.add(has_missions := (folder / "missions").exists())
        if "summary.json" in written:
            summary = json.loads(written.pop("summary.json"))
            assert not summary["complete"]
            assert ("sorties" in summary) == has_missions
        assert written == {name: whole[name] for name in written}
        assert missions & set(written) == (missions if has_missions else set())
        assert not list(folder.glob(".*"))
    assert had_missions == {False, True}


def test_init_leaves_no_half_scenario(tmp_path):
    source = write_map(tmp_path, box("Field", 0, 0, 900, 600))
    with files_limited_to(300):
        result = CliRunner().invoke(main, ["init", str(source), "--out", str(tmp_path)])
    assert result.exit_code == 2
    assert "map.yaml: cannot be written" in result.output
    assert list(tmp_path.iterdir()) == [source]


def test_an_earlier_file_outlasts_a_failed_write(tmp_path):
    write_whole(tmp_path / "a", "old")
    with suppress(OSError), files_limited_to(10):
        write_whole(tmp_path / "a", "new" * 10)
    assert contents(tmp_path) == {"a": b"old"}


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_must_be_new_replaces_none(tmp_path, monkeypatch, has_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    write_whole(tmp_path / "a", "first", must_be_new=True)
    with pytest.raises(FileExistsError):
        write_whole(tmp_path / "a", "second", must_be_new=True)
    assert contents(tmp_path) == {"a": b"first"}
