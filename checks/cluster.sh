#!/usr/bin/env bash
# Runs a command beside a one-node Slurm cluster of its own, on the loopback address, and then stops the cluster.
# It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
PATH=$PATH:/usr/sbin

state=$(mktemp -d)
chmod 755 "$state"
mkdir "$state/controller" "$state/node"
daemons=()
stop() {
  timeout 10 scancel --user root || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$state"
}
trap stop EXIT

host=$(hostname -s)
read -r controller_port node_port < <(python3 -c '
import socket
print(*(server.getsockname()[1] for server in [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]))')
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName=node NodeHostname=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=usual Nodes=node Default=YES
PartitionName=other Nodes=node
END

mungekey --create --keyfile "$state/munge.key"
munged --foreground --force --socket "$state/munge.socket" --key-file "$state/munge.key" \
  --pid-file "$state/munge.pid" --seed-file "$state/munge.seed" &>"$state/munge.log" &
daemons+=($!)
await() {
  for _ in {1..300}; do eval "$1" && return; sleep 0.2; done
  tail "$state"/*.log >&2
  echo "The cluster did not start: waited for $1" >&2
  exit 1
}
await '[[ -S $state/munge.socket ]]'
slurmctld -D &>"$state/controller.log" &
daemons+=($!)
slurmd -D -N node &>"$state/node.log" &
daemons+=($!)
await '[[ $(sinfo --noheader --partition usual --format %T 2>/dev/null) == idle ]]'
"$@"
