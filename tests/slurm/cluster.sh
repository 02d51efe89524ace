#!/usr/bin/env bash
# Run a command beside a real one-node Slurm. Needs root on Debian.
#
#   cluster.sh --install            install Slurm, if it is missing
#   cluster.sh FOLDER COMMAND...    start Slurm, run the command, stop Slurm
#
# FOLDER receives the daemons' logs and jobs.txt, which describes each submitted job on one line.
# If FOLDER/prolog exists, it runs before each task, and the task fails when it does.
# Everything happens in private network and mount namespaces that have only loopback.
set -euo pipefail

install() {
    if ! hash slurmctld slurmd sbatch munged ip unshare 2>/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
            slurm-wlm munge iproute2 util-linux
    fi
}

configure() {
    mkdir "$scratch"/{etc,state,spool}
    (umask 077 && head -c 1024 /dev/urandom >"$scratch/munge.key")
    cat >"$scratch/etc/slurm.conf" <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$scratch/munge.sock
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES State=UP
EOF
    if [[ -f $folder/prolog ]]; then
        cp -p "$folder/prolog" "$scratch/prolog"
        echo "TaskProlog=$scratch/prolog" >>"$scratch/etc/slurm.conf"
    fi
    # Snakemake removes SLURM_CONF from a job's environment, so the file must be in its usual place.
    mount --bind "$scratch/etc" /etc/slurm
    ip link set lo up
    # Without a second address, the resolver takes IPv4 to be unconfigured.
    ip address add 127.0.0.2/8 dev lo
}

daemon() {
    "$@" >"$folder/$1.log" 2>&1 </dev/null &
    daemons=("$!" "${daemons[@]}")
}

await() {
    for _ in {1..120}; do
        "$@" 2>/dev/null && return
        sleep 0.5
    done
    echo "Slurm did not start: gave up on '$*'" >&2
    tail -n 20 "$folder"/*.log >&2
    return 1
}

node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

start() {
    daemon munged --foreground --force --socket="$scratch/munge.sock" \
        --key-file="$scratch/munge.key" --pid-file="$scratch/munged.pid" \
        --seed-file="$scratch/munged.seed"
    await test -S "$scratch/munge.sock"
    daemon slurmctld -D
    daemon slurmd -D -N localhost
    await node_is_idle
    started=true
}

stop() {
    if $started; then
        scontrol --oneliner show job >"$folder/jobs.txt" || true
        scancel --partition=debug || true
        await queue_is_empty || true
    fi
    for pid in "${daemons[@]}"; do
        kill "$pid" 2>/dev/null || true
        wait "$pid" || true
    done
    rm -rf "$scratch"
}

case ${1:?usage: cluster.sh --install | FOLDER COMMAND...} in
--install)
    install
    ;;
--inside)
    mkdir -p "$2"
    folder=$(realpath "$2")
    scratch=$(mktemp -d)
    daemons=()
    started=false
    trap stop EXIT
    configure
    start
    "${@:3}"
    ;;
*)
    install
    exec unshare --net --mount bash "$0" --inside "$@"
    ;;
esac
