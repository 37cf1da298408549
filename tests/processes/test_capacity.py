import resource

import pytest

from rhombus.coordinator.engines.processes.capacity import reserve_descriptors, reserve_nodes
from rhombus.protocol.errors import InputError

MIB = 1 << 20


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"proc/meminfo": "MemTotal: 9999999 kB\nMemAvailable: 409600 kB"}, "available memory"),
        (
            {"proc/loadavg": "0.1 0.1 0.1 1/700 4242", "proc/sys/kernel/pid_max": "1000"},
            "kernel.pid_max",
        ),
        ({"proc/sys/fs/file-nr": "800\t0\t4000"}, "fs.file-max"),
        (
            {
                "proc/self/cgroup": "0::/user/shell",
                "sys/fs/cgroup/user/shell/pids.max": "max",
                "sys/fs/cgroup/user/pids.max": "358",
                "sys/fs/cgroup/user/pids.current": "50",
            },
            "cgroup pids.max",
        ),
        (
            {
                "proc/self/cgroup": "0::/",
                "sys/fs/cgroup/memory.max": 500 * MIB,
                "sys/fs/cgroup/memory.stat": f"anon {100 * MIB}\nfile {400 * MIB}",
            },
            "cgroup memory.max",
        ),
        (
            {
                "proc/self/cgroup": "4:memory:/job",
                "sys/fs/cgroup/memory/job/memory.limit_in_bytes": 400 * MIB,
            },
            "cgroup memory.limit_in_bytes",
        ),
    ],
)
def test_a_machine_with_room_for_100_nodes_refuses_101(tmp_path, files, cause):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    reserve_nodes(100, root=tmp_path)
    with pytest.raises(InputError, match=f"{cause}.* room for 100. Use --engine inline"):
        reserve_nodes(101, root=tmp_path)
    if cause != "fs.file-max":
        with pytest.raises(InputError, match=cause):
            reserve_nodes(100, with_command=True, root=tmp_path)


def test_a_low_soft_limit_is_raised():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard))
        reserve_descriptors(400)
        assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] > 400
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
