#!/usr/bin/env bash
# Starts a one-node Slurm on loopback, sends it a sweep, pre-empts a job, and checks the result against a local run.
# Needs root, `apt-get install slurmctld slurmd slurm-client munge`, and mibci with the cluster extra on PATH.
# Everything lives in a temporary folder, and the daemons are stopped on exit.
set -euo pipefail

home=$(mktemp -d)
chmod 755 "$home"
daemons=()
stop() {
    scancel --user="$(id -un)" 2>/dev/null || true
    sleep 1
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
export SLURM_CONF=$home/slurm.conf
trap stop EXIT

host=$(hostname -s)
if [[ $(getent ahostsv4 "$(hostname)" | awk 'NR == 1 {print $1}') != 127.* ]]; then
    # Slurm binds to the address of the machine's name, so give this script a name of its own that means loopback.
    trap - EXIT
    rm -rf "$home"
    exec unshare --uts bash -c 'hostname localhost && exec bash "$0"' "$0"
fi
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 {print $1}')

mkdir "$home"/{state,spool}
cat > "$SLURM_CONF" <<CONF
ClusterName=mibci
SlurmctldHost=$host($address)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$home/munge.socket,cred_expire=10
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
KillWait=5
NodeName=$host NodeAddr=$address CPUs=2 RealMemory=16000
PartitionName=low Nodes=$host Default=YES PriorityTier=1 State=UP
PartitionName=urgent Nodes=$host PriorityTier=2 PreemptMode=OFF State=UP
CONF

mungekey --create --keyfile="$home/munge.key"
munged --foreground --force --key-file="$home/munge.key" --socket="$home/munge.socket" \
    --pid-file="$home/munge.pid" --seed-file="$home/munge.seed" &> "$home/munge.log" &
daemons+=($!)
sleep 1
slurmctld -D &> "$home/slurmctld.log" &
daemons+=($!)
slurmd -D &> "$home/slurmd.log" &
daemons+=($!)

await() {
    for _ in $(seq 600); do
        if eval "$1"; then return; fi
        sleep 0.5
    done
    echo "Gave up waiting for: $1" >&2
    tail "$home"/*.log >&2
    exit 1
}
await '[[ $(sinfo --noheader --partition=low --format=%t 2>/dev/null) == idle ]]'

# One thread on both sides, since the number of threads changes a network's rounding.
export OMP_NUM_THREADS=1
sweep=(run -m model=eegnet data.n_subjects=4 trainer.max_epochs=15 shard=2 "cache=$home/cache")
mibci "${sweep[@]}" "out=$home/slurm" hydra/launcher=slurm_cpu hydra.launcher.partition=low \
    hydra.launcher.cpus_per_task=1 hydra.launcher.mem_gb=4 &
submitter=$!

await 'compgen -G "$home/slurm/runs/*/folds/*.json" > /dev/null'
sbatch --partition=urgent --cpus-per-task=2 --output=/dev/null --wrap='sleep 2'
await 'grep -q "preempted.*requeued" "$home/slurmctld.log"'
grep 'preempted.*requeued' "$home/slurmctld.log"
mibci status "$home/slurm"

wait "$submitter"
mibci "${sweep[@]}" "out=$home/local" > /dev/null
cmp "$home"/slurm/runs/*/predictions.csv "$home"/local/runs/*/predictions.csv
echo "The pre-empted sweep finished, with the predictions of a local run."
