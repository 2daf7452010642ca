"""A one-node Slurm on loopback, with all its state in one folder, that runs as whoever starts it."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import time

from programs import run

PATH = os.environ["PATH"] + ":/usr/sbin"
PARTITION = "ransack"
CPUS = 2


def why_not():
    """What stands in the way, if anything does."""
    if not all(shutil.which(name, path=PATH) for name in ("munged", "slurmctld", "slurmd", "sbatch", "snakemake")):
        return "Slurm, munge or Snakemake is absent"
    if len(os.sched_getaffinity(0)) < CPUS:
        return f"needs {CPUS} CPUs"
    # The daemons listen on the address of the machine's own name.
    with open("/etc/hosts") as hosts:
        local = [name for line in hosts if line.startswith("127.") for name in line.split()[1:]]
    return None if socket.gethostname() in local else "/etc/hosts does not put this machine's name on loopback"


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [held.getsockname()[1] for held in sockets]


def configuration(folder):
    host, user = socket.gethostname().split(".")[0], getpass.getuser()
    address = socket.gethostbyname(socket.gethostname())
    controller, node = free_ports(2)
    return f"""
ClusterName=ransack
SlurmctldHost={host}({address})
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
PlugStackConfig=/dev/null
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs.log
NodeName={host} NodeAddr={address} CPUs={CPUS} RealMemory=4000
PartitionName={PARTITION} Nodes={host} Default=YES State=UP
"""


def wait_until(ready, folder):
    deadline = time.monotonic() + 60
    while not ready():
        assert time.monotonic() < deadline, [log.read_text() for log in folder.glob("*.out")]
        time.sleep(0.2)


@contextlib.contextmanager
def daemon(folder, environment, *command):
    with open(folder / f"{command[0]}.out", "wb") as log:
        process = subprocess.Popen(command, env={**os.environ, **environment}, stdout=log, stderr=log, cwd=folder)
    try:
        yield
    finally:
        process.terminate()
        process.wait(60)


@contextlib.contextmanager
def cluster(folder):
    """Gives the environment in which Slurm's commands find it."""
    environment = {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": PATH, "USER": getpass.getuser()}
    (folder / "slurm.conf").write_text(configuration(folder))
    (folder / "munge.key-file").touch(0o600)
    (folder / "munge.key-file").write_bytes(os.urandom(128))
    places = [f"--{name}={folder}/munge.{name}" for name in ("socket", "key-file", "pid-file", "seed-file")]

    def says(*command):
        return run(*command, "--noheader", status=None, env=environment).stdout.strip()

    with contextlib.ExitStack() as stack:
        # munged wants its socket's folder open to all, unless it is forced. Ours is private.
        stack.enter_context(daemon(folder, environment, "munged", "--foreground", "--force", *places))
        wait_until((folder / "munge.socket").exists, folder)
        stack.enter_context(daemon(folder, environment, "slurmctld", "-D"))
        stack.enter_context(daemon(folder, environment, "slurmd", "-D"))
        wait_until(lambda: says("sinfo", "--format=%t") == b"idle", folder)
        try:
            yield environment
        finally:
            run("scancel", f"--partition={PARTITION}", env=environment)
            wait_until(lambda: not says("squeue"), folder)
