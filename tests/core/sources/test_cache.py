import os

from ample.ample_plugin.sources.cache import Cache


def test_the_longest_unused_go_first_and_other_files_stay(tmp_path):
    cache = Cache(tmp_path)
    for key in "abc":
        cache.put(key, bytes(400_000))
        for path in tmp_path.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 10))
    (tmp_path / "mine.tif").write_bytes(bytes(2_000_000))
    cache.get("a")
    cache.trim(1)
    assert [key for key in "abc" if cache.get(key)] == ["a", "c"]
    cache.clear()
    assert [path.name for path in tmp_path.iterdir()] == ["mine.tif"]


def test_a_damaged_entry_counts_as_absent(tmp_path):
    cache = Cache(tmp_path)
    cache.put("a", b"one\ntwo")
    assert cache.get("a") == b"one\ntwo"
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.get("a") is None
