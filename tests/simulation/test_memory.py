import pytest
from flag_words import raises

import wardcast
from wardcast.runtime.parallel import Workers
from wardcast.simulation import memory


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes the files of a made-up Linux with 3.1 GB available."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path / "groups")
    write({"proc/meminfo": "MemFree:  12 kB\nMemAvailable:    3000000 kB\n"})
    return write


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 3_072_000_000),
        ({"proc/self/cgroup": "0::/job/step\n", "groups/job/step/memory.max": "max", "groups/job/memory.max": "7"}, 7),
        ({"proc/self/cgroup": "5:cpu:/\n4:memory:/absent\n", "groups/memory/memory.limit_in_bytes": "9\n"}, 9),
    ],
)
def test_free_memory_is_the_tightest_limit(system, files, free):
    system(files)
    assert memory.free_memory() == free


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["simulate", "study", "--population", 40_000_000], "40,000,000 agents need about 10.2 GB"),
        (["simulate", "study", "--population", 5_000_000, "--jobs", 4], "Give --jobs 2,"),
        (["study", "--population", 40_000_000], "Give at most 11200000 with --jobs 1"),
        (["design", "--population", 40_000_000], "Give at most 11200000 with --jobs 1"),
    ],
)
def test_what_cannot_fit_does_not_start(system, cli, tmp_path, monkeypatch, flags, remedy):
    monkeypatch.delattr(Workers, "run")
    result = cli(*flags, "--out", tmp_path / "out.csv")
    assert (result.code, remedy in result.err) == (2, True)


def test_a_table_too_large_is_refused(system, monkeypatch):
    system({"proc/meminfo": "MemAvailable: 1000 kB"})
    monkeypatch.delattr(Workers, "run")
    with raises(match=r"rows need .* --only"):
        wardcast.simulate("study", population=1000)


def test_only_the_processes_that_work_here_count(system):
    memory.check_memory("native", 11_200_000, Workers(jobs=8), tasks=1)
    memory.check_memory("native", 50_000_000, Workers(scheduler="elsewhere"), tasks=8)
    with raises(match="Give --jobs 1,"):
        memory.check_memory("native", 11_200_000, Workers(jobs=8), tasks=2)
