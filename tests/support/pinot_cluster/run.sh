#!/bin/bash
# usage: run.sh COMMAND...  Runs Pinot and COMMAND in a private network namespace holding only lo.
# First: mvn -s settings.xml dependency:copy-dependencies -DincludeScope=runtime -Dmdep.prependGroupId -DoutputDirectory=lib
set -e; here=$(dirname "$(readlink -f "$0")")
[ -n "$IN_NS" ] || IN_NS=1 exec unshare -n bash "$0" "$@"
ip link set lo up
d=$(mktemp -d -p "$here"); t=$(date +%s%3N); : > "$here/pinot.log"
java -Xmx1g -Djava.io.tmpdir="$d" -Djava.net.preferIPv4Stack=true \
  -cp "$here/lib/*" "$here/Cluster.java" "$d" > "$here/pinot.log" 2>&1 &
pid=$!; trap 'kill -9 $pid; wait $pid 2>/dev/null || true; rm -rf "$d"' EXIT
for i in $(seq 450); do grep -q ^READY "$here/pinot.log" && break; kill -0 $pid; sleep .2; done
grep -q ^READY "$here/pinot.log"; echo "pinot ready in $(( $(date +%s%3N) - t )) ms, pid $pid"
PINOT_CONTROLLER_URL=http://127.0.0.1:29000 PINOT_BROKER_URL=http://127.0.0.1:28099 "$@"
