#!/bin/bash
# Runs a command in a Debian root, as this user and in this folder. It sees each of the shared
# folders at its usual path.
# usage: in-root.sh ROOT SHARED... -- COMMAND...
set -euo pipefail

if [[ $1 != --as ]]; then
    private=(unshare --mount "$0" --as "$(id -u):$(id -g)" "$@")
    ((EUID == 0)) || private=(sudo "${private[@]}")
    exec "${private[@]}"
fi

user=$2 root=$3
shift 3
mount --rbind /dev "$root/dev"
mount --rbind /proc "$root/proc"
while [[ $1 != -- ]]; do
    mkdir -p "$root$1"
    mount --bind "$1" "$root$1"
    shift
done
exec chroot --userspec="$user" "$root" \
    env --ignore-environment --chdir="$PWD" PATH=/usr/sbin:/usr/bin HOME=/tmp "${@:2}"
