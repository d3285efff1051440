import numba
import pytest

from posepipe.compute.cores import usable_cores

V2, V1 = "0::/pods/one\n", "5:memory:/pod\n4:cpu,cpuacct:/pod\n"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (None, {}, 64),
        ("0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "20000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "9900000 100000\n"}, 64),
        (V2, {"pods/one/cpu.max": "max 100000\n", "pods/cpu.max": "350000 100000\n"}, 4),
        (V2, {"pods/one/cpu.max": "300000 100000\n", "pods/other/cpu.max": "100000 100000\n"}, 3),
        (V1, {"cpu/cpu.cfs_quota_us": "150000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 2),
        (V1, {"cpu/pod/cpu.cfs_quota_us": "-1\n", "cpu/pod/cpu.cfs_period_us": "100000\n"}, 64),
        ("nonsense", {"cpu.max": "1 0 0"}, 64),
    ],
)
def test_threads_keep_within_a_containers_quota(groups, files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 64)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups} if groups else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert usable_cores(tmp_path) == 64
