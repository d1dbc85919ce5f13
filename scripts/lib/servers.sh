# shellcheck shell=bash
# Throwaway MariaDB servers on loopback. They live in the folder $work, and end with the script that sources this.

work=$(mktemp -d -t binlogbus.XXXXXX)
declare -A ports

clean_up() {
    local status=$? running
    if [ "$status" != 0 ] && [ "$status" -lt 128 ] && compgen -G "$work/*.log" >/dev/null; then
        say "That failed. The logs end with:"
        tail -n 15 "$work"/*.log >&2 || true
    fi
    mapfile -t running < <(jobs -p)
    { kill -KILL "${running[@]}" || true; wait; } 2>/dev/null
    rm -rf "$work"
}

trap clean_up EXIT
trap 'exit 130' INT TERM HUP

# await WHAT COMMAND...
await() {
    local deadline=$((SECONDS + 120))
    until "${@:2}" >/dev/null 2>&1; do
        [ "$SECONDS" -lt "$deadline" ] || fail "Gave up waiting for $1."
        [ -z "${replicator:-}" ] || kill -0 "$replicator" 2>/dev/null || fail "BinlogBus has stopped."
        sleep 0.3
    done
}

choose_port() {
    local port=$((12000 + RANDOM % 20000))
    while [[ " ${ports[*]} " == *" $port "* ]] || (: <"/dev/tcp/127.0.0.1/$port") 2>/dev/null; do
        port=$((port + 1))
    done
    ports[$1]=$port
}

# sql SERVER [OPTION...]
sql() { mariadb --no-defaults --user=root --socket="$work/$1.sock" --default-character-set=utf8mb4 "${@:2}"; }

ask() { sql "$1" --skip-column-names --execute="$2"; }

# start_servers NAME...
start_servers() {
    local name id=0 user
    user=$(id -un)
    mariadb-install-db --no-defaults --datadir="$work/template" --user="$user" --skip-test-db --innodb-log-file-size=32M \
        --auth-root-authentication-method=normal >"$work/install.log" 2>&1
    rm "$work/install.log"
    for name; do
        choose_port "$name"
        cp -r "$work/template" "$work/$name"
        mariadbd --no-defaults --datadir="$work/$name" --user="$user" --socket="$work/$name.sock" --bind-address=127.0.0.1 \
            --port="${ports[$name]}" --server-id=$((++id)) --log-bin=binlog --binlog-format=ROW --character-set-server=utf8mb4 \
            --innodb-log-file-size=32M --innodb-flush-log-at-trx-commit=2 >"$work/$name.log" 2>&1 &
    done
    for name; do
        await "the $name server" ask "$name" 'SELECT 1'
    done
}
