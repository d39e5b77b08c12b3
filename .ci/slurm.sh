#!/bin/bash
# Throw-away single-node SLURM, as root, no systemd, in a private loopback-only network namespace.
#   apt-get install -y --no-install-recommends slurmctld slurmd slurm-client munge iproute2
#   slurm.sh start | run CMD... | stop
set -euo pipefail
D=${SLURM_TEST_DIR:-${TMPDIR:-/tmp}/ssr-slurm}; H=$(hostname -s)
CONF=$D/etc/slurm.conf   # seen as /etc/slurm/slurm.conf inside: the jobstep plugin strips $SLURM_CONF
ns() { nsenter -t "$(cat "$D/ns.pid")" -n -m env -C "$PWD" "$@"; }
bg() { local n=$1; shift; setsid nsenter -t "$(cat "$D/ns.pid")" -n -m env -C "$PWD" "$@" </dev/null >"$D/$n.out" 2>&1 & echo $! >"$D/$n.pid"; }
await() { for _ in $(seq 150); do "$@" >/dev/null 2>&1 && return; sleep 0.2; done; echo "timeout: $* (see $D/*.out)" >&2; exit 1; }
own_ns() { grep -qx sleep "/proc/$(cat "$D/ns.pid")/comm"; }
idle() { [ "$(ns sinfo -h -p debug -o %T)" = idle ]; }
empty() { [ -z "$(ns squeue -h)" ]; }
case ${1:-} in
start)
  [ ! -e "$D/ns.pid" ] || { echo "already started; run stop first" >&2; exit 1; }
  rm -rf "$D/state" "$D/spool" "$D/munge.key"; mkdir -p "$D"/{state,spool,etc}; chmod 755 "$D"
  setsid unshare -n -m sleep infinity </dev/null >/dev/null 2>&1 & echo $! >"$D/ns.pid"
  await own_ns
  ns mount --bind "$D/etc" /etc/slurm
  ns ip link set lo up
  ns ip addr add 127.0.0.2/8 dev lo   # getaddrinfo(AI_ADDRCONFIG) needs an address besides 127.0.0.1
  cat >"$CONF" <<E
ClusterName=ssr-test
SlurmctldHost=$H(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$D/munge.sock
StateSaveLocation=$D/state
SlurmdSpoolDir=$D/spool
SlurmctldPidFile=$D/slurmctld.pid
SlurmdPidFile=$D/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
MinJobAge=3600
KillWait=2
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
NodeName=$H NodeAddr=127.0.0.1 CPUs=${SLURM_TEST_CPUS:-2} RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
PartitionName=other Nodes=ALL MaxTime=INFINITE State=UP
PartitionName=urgent Nodes=ALL PriorityTier=10 MaxTime=INFINITE State=UP
PartitionName=brief Nodes=ALL MaxTime=1 State=UP
E
  mungekey -c -k "$D/munge.key"
  bg munged munged -F --key-file="$D/munge.key" --socket="$D/munge.sock" --pid-file="$D/munged.own" --seed-file="$D/munge.seed"
  await munge -n -S "$D/munge.sock"
  bg slurmctld slurmctld -D
  bg slurmd slurmd -D
  await idle; ns sinfo ;;
run) shift; exec nsenter -t "$(cat "$D/ns.pid")" -n -m env -C "$PWD" SSR_TEST_SLURM=1 "$@" ;;
stop)
  if [ -e "$D/slurmctld.pid" ]; then ns scancel -u root || true; (await empty) || true; fi
  for n in slurmd slurmctld munged ns; do
    p=$(cat "$D/$n.pid" 2>/dev/null) || continue
    kill "$p" 2>/dev/null || true
    for _ in $(seq 100); do grep -qs '^State:.[^Z]' "/proc/$p/status" || break; sleep 0.1; done
    rm -f "$D/$n.pid"
  done ;;
*) sed -n 2,4p "$0"; exit 2 ;;
esac
