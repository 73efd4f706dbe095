"""A Slurm of one node, in a network namespace that has only loopback."""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)


def configuration(folder):
    settings = {
        "ClusterName": "test",
        "SlurmctldHost": f"{socket.gethostname().split('.')[0]}(127.0.0.1)",
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "SlurmUser": "root",
        # A requeued job waits until its credential has expired.
        "AuthInfo": f"socket={folder}/munge.sock,cred_expire=5",
        "StateSaveLocation": f"{folder}/state",
        "SlurmdSpoolDir": f"{folder}/spool",
        "SlurmctldPidFile": f"{folder}/controller.pid",
        "SlurmdPidFile": f"{folder}/node.pid",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "MailProg": "/bin/true",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "batch_sched_delay=0,sched_min_interval=0,sched_interval=1",
        "SlurmdParameters": "config_overrides",
        "MaxArraySize": 2,
        "NodeName": "localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000",
        "PartitionName": "short Nodes=ALL Default=YES",
    }
    return "".join(f"{key}={value}\n" for key, value in settings.items())


@contextmanager
def slurm():
    """Gives a function that runs a command where this Slurm can be reached."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "slurm.conf").write_text(configuration(folder))
        environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}

        def start(*words):
            process = subprocess.Popen(words, env=environment)
            stack.callback(process.wait)
            stack.callback(process.terminate)
            return process

        set_up = 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && touch "$0" && exec sleep 900'
        holder = start("unshare", "--net", "sh", "-c", set_up, folder / "ready")
        wait_until((folder / "ready").exists, 10)
        inside = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]

        def run(*words):
            return subprocess.run([*inside, *words], env=environment, capture_output=True, text=True)

        run("mungekey", "--keyfile", folder / "key")
        files = {"key-file": "key", "socket": "munge.sock", "pid-file": "munge.pid", "seed-file": "seed"}
        start(*inside, "munged", "-F", "--force", *(f"--{k}={folder / name}" for k, name in files.items()))
        wait_until((folder / "munge.sock").exists, 10)
        start(*inside, "slurmctld", "-D", "-c")
        start(*inside, "slurmd", "-D", "-N", "localhost")
        wait_until(lambda: "idle" in run("sinfo").stdout, 60)
        stack.callback(run, "scancel", "--user=root")
        yield run
