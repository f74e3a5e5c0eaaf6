#!/bin/sh
# Runs Redis for the Compose files, with its data in the current folder.
# REDISCLI_AUTH is the password. ADDRESS is the container's fixed address, where it has one.
#
#   server [PRIMARY]        a server, at first a replica of PRIMARY
#   sentinel PRIMARY        a Sentinel, at first watching PRIMARY
#   cluster-node            a node of a Cluster
#   form-cluster ADDRESS…   joins nodes into a Cluster, unless they are one already
#   ping                    the health check
set -eu

role=$1
shift
bind=${ADDRESS:-0.0.0.0}

serve() {
  touch redis.conf
  exec redis-server ./redis.conf --bind "$bind" --requirepass "$REDISCLI_AUTH" --masterauth "$REDISCLI_AUTH" \
    --appendonly yes --maxmemory-policy noeviction "$@"
}

cluster_says() {
  redis-cli -h "$1" cluster info | tr -d '\r' | grep -qx "$2"
}

case $role in
  server)
    # Written only once: Sentinel records a failover in this file, and a restart must not undo it.
    [ -f redis.conf ] || [ $# -eq 0 ] || echo "replicaof $1 6379" > redis.conf
    serve ${ADDRESS:+--replica-announce-ip "$ADDRESS"}
    ;;
  sentinel)
    [ -f sentinel.conf ] || cat > sentinel.conf <<CONF
requirepass "$REDISCLI_AUTH"
sentinel announce-ip $ADDRESS
sentinel monitor plaudit $1 6379 2
sentinel auth-pass plaudit "$REDISCLI_AUTH"
sentinel down-after-milliseconds plaudit 5000
sentinel failover-timeout plaudit 30000
CONF
    exec redis-server ./sentinel.conf --sentinel --bind "$bind" --port 6379
    ;;
  cluster-node)
    # Without full coverage required, the loss of one master stops only its own partitions.
    serve --cluster-enabled yes --cluster-announce-ip "$ADDRESS" --cluster-node-timeout 5000 \
      --cluster-require-full-coverage no
    ;;
  form-cluster)
    if cluster_says "$1" cluster_known_nodes:1; then
      # shellcheck disable=SC2046
      redis-cli --cluster create $(printf '%s:6379 ' "$@") --cluster-replicas 1 --cluster-yes
    fi
    seconds_left=60
    for node in "$@"; do
      until cluster_says "$node" cluster_state:ok; do
        seconds_left=$((seconds_left - 1))
        [ "$seconds_left" -gt 0 ] || { echo "$node has not joined the Cluster. See its log." >&2; exit 1; }
        sleep 1
      done
    done
    ;;
  ping)
    [ "$(redis-cli -h "${ADDRESS:-127.0.0.1}" ping)" = PONG ]
    ;;
  *)
    echo "Unknown role $role. The roles are listed at the top of $0." >&2
    exit 2
    ;;
esac
