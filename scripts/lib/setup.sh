# shellcheck shell=bash
# What the scripts share: finding or fetching the programs they need, and building.
# A missing program is unpacked from the distribution's packages into the user's cache. That needs no root, starts no
# service, and cannot displace a database server that the machine already has.

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}
tools=$cache/binlogbus-tools
export PATH=$PATH:/usr/sbin:$tools/bin DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1

say() { printf '%s\n' "$*" >&2; }

fail() {
    say "$*"
    exit 1
}

have() { command -v "$1" >/dev/null; }

# private_apt STATE ARGUMENT...: apt-get with its lists and downloads in the folder STATE.
private_apt() {
    local state=$1
    shift
    mkdir -p "$state/lists/partial" "$state/archives/partial"
    apt-get -qq -o Dir::State::Lists="$state/lists" -o Dir::Cache="$state" -o Debug::NoLocking=1 \
        -o APT::Sandbox::User="$(id -un)" "$@" >&2
}

# unpack STATE ROOT ARGUMENT...: downloads packages, with those of their dependencies that are missing, into ROOT.
unpack() {
    local state=$1 root=$2 package
    shift 2
    private_apt "$state" install --yes --download-only --reinstall --no-install-recommends "$@" || return
    mkdir -p "$root"
    for package in "$state"/archives/*.deb; do
        dpkg -x "$package" "$root" && rm "$package" || return
    done
}

# wrap PROGRAM [OPTION]: puts a launcher for an unpacked program on the PATH. The option follows the caller's.
wrap() {
    local root=$tools/root program folder libraries='' modules=''
    program=$(find "$root/usr/bin" "$root/usr/sbin" -name "$1" 2>/dev/null | head -n 1)
    [ -n "$program" ] || return 0
    # Chromium's own launcher looks for it only where it would be installed.
    [ ! -f "$root/usr/lib/$1/$1" ] || program=$root/usr/lib/$1/$1
    for folder in "$root"/{,usr/}lib/*-linux-*{,/pulseaudio}; do
        [ -d "$folder" ] && libraries+=${libraries:+:}$folder
    done
    for folder in "$root"/usr/lib/*/perl{,5}/5.* "$root"/usr/share/perl{5,/5.*}; do
        [ -d "$folder" ] && modules+=${modules:+:}$folder
    done
    mkdir -p "$tools/bin"
    printf '#!/bin/bash\nLD_LIBRARY_PATH=%q PERL5LIB=%q exec %q "$@" %s\n' \
        "$libraries" "$modules" "$program" "${2:+$(printf %q "$2")}" >"$tools/bin/$1"
    chmod +x "$tools/bin/$1"
}

fetch_packages() {
    have apt-get || {
        say "Install $* first: this script can fetch packages only on Debian and Ubuntu."
        return 1
    }
    say "Unpacking $* into $tools (nothing is installed on the system)."
    [ -n "${lists_are_fresh:-}" ] || private_apt "$tools/apt" update || return
    lists_are_fresh=1
    unpack "$tools/apt" "$tools/root" "$@"
}

# need PROGRAM PACKAGE
need() {
    have "$1" || { fetch_packages "$2" && wrap "$1" && have "$1"; }
}

need_mariadb() {
    have mariadbd && have mariadb-install-db && have mariadb && return
    fetch_packages mariadb-server mariadb-client || fail "MariaDB is needed, and could not be fetched."
    local helper
    # mariadb-install-db looks for these beside itself, and the system may have had them already.
    for helper in my_print_defaults resolveip; do
        [ -e "$tools/root/usr/bin/$helper" ] || ln -s "$(command -v "$helper")" "$tools/root/usr/bin/$helper"
    done
    wrap mariadb
    wrap mariadb-binlog
    wrap mariadb-install-db "--basedir=$tools/root/usr"
    wrap mariadbd "--basedir=$tools/root/usr"
}

need_dotnet() {
    (cd "$repository" && dotnet --version >/dev/null 2>&1) || fail "The .NET 10 SDK is needed: https://dot.net/download"
}

# build PROJECT [OPTION...]: into artifacts/bin/NAME/release, leaving no build server behind.
build() {
    local output
    output=$(dotnet build "$repository/$1" "${@:2}" --configuration Release --verbosity quiet --disable-build-servers 2>&1) ||
        fail "$output"
}

published=$repository/artifacts/cli/binlogbus

# The executable as users get it, compiled ahead of time, at $published.
publish() {
    local output
    rm -rf "${published%/*}"
    output=$(dotnet publish "$repository/services/BinlogBus.Cli" --configuration Release --output "${published%/*}" \
        --verbosity quiet --disable-build-servers -p:RunAnalyzers=false 2>&1) || fail "$output"
}
