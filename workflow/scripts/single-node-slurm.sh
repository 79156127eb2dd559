#!/usr/bin/env bash
# Runs the workflow through a private, single-node Slurm that listens on the loopback address only.
#
#   sudo workflow/scripts/single-node-slurm.sh [snakemake arguments]
#
# Without arguments it runs the quick study. Results go to the current folder. It needs Debian's
# slurm-wlm and root, reads and changes nothing under /etc, and stops its daemons when it ends.
# SNAKEMAKE names the program, and SLURM_TEST_PORT the first of two free ports.
set -euo pipefail

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
snakemake=${SNAKEMAKE:-$project/.venv/bin/snakemake}
port=${SLURM_TEST_PORT:-16817}
(($#)) || set -- --config study=quick
PATH=$PATH:/usr/sbin

fail() {
    echo "error: $*" >&2
    exit 2
}

((EUID == 0)) || fail "slurmd starts jobs as root: run this with sudo"
for program in munged mungekey slurmctld slurmd sbatch srun; do
    command -v "$program" >/dev/null || fail "$program is missing: install slurm-wlm"
done
command -v "$snakemake" >/dev/null || fail "$snakemake is missing: run 'make quick' or set SNAKEMAKE"

state=$(mktemp -d)
chmod 755 "$state" # munged demands that everyone can reach its socket
export SLURM_CONF=$state/slurm.conf
daemons=()

stop() {
    set +e
    if ((${#daemons[@]} == 3)); then
        timeout 10 scancel --partition=local
        for _ in {1..30}; do
            [[ -z $(timeout 5 squeue --noheader) ]] && break
            sleep 1
        done
    fi
    for ((n = ${#daemons[@]} - 1; n >= 0; n--)); do
        kill "${daemons[n]}" 2>/dev/null
        wait "${daemons[n]}"
    done
    rm -rf "$state"
}
trap stop EXIT

# Slurm binds to the address of the host's name, so that must be a loopback address.
host=$(hostname --short)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 {print $1}') || true
[[ $address == 127.* ]] || fail "the host name must resolve to a loopback address, not '$address'"

mkdir "$state/controller" "$state/node"
cat >"$SLURM_CONF" <<CONF
ClusterName=fmo
SlurmctldHost=$host($address)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=86400
NodeName=$host NodeAddr=$address CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=local Nodes=$host Default=YES MaxTime=INFINITE State=UP
CONF

# Snakemake's executor drops SLURM_CONF before it calls srun, which would then ask DNS for a cluster.
mkdir "$state/bin"
printf '#!/usr/bin/env bash\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
PATH=$state/bin:$PATH

wait_until() {
    for _ in {1..60}; do
        "$@" 2>/dev/null && return
        sleep 0.5
    done
    tail -n 20 "$state"/*.log >&2
    fail "Slurm did not start"
}
node_is_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }

mungekey --create --keyfile="$state/munge.key"
# Each daemon gets its own session, so that Ctrl-C reaches Snakemake while Slurm still answers.
setsid munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --seed-file="$state/munged.seed" >"$state/munged.log" 2>&1 &
daemons+=($!)
wait_until test -S "$state/munge.socket"
setsid slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
setsid slurmd -D -N "$host" >"$state/slurmd.log" 2>&1 &
daemons+=($!)
wait_until node_is_idle
sinfo --version

# This Slurm has no accounting database, so job states come from squeue.
"$snakemake" --snakefile "$project/Snakefile" "$@" --workflow-profile slurm \
    --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2

echo "Slurm's jobs, by final state:"
squeue --noheader --states=all --format=%T | sort | uniq --count
