#!/bin/bash
# Makes a router whose FRR apt has upgraded to that of a later suite, under an installed srpm.
# usage: upgraded-root.sh ROOT PACKAGES LATER-ROOT FOLDER
set -euo pipefail

root=$1 packages=$2 later=$3 folder=$4
fingerprint=$(cat "$packages"/*.deb "$later/opt/frr.deb" | cksum)
[[ $(cat "$folder/opt/fingerprint" 2>/dev/null) != "$fingerprint" ]] || exit 0

rm -rf --one-file-system "$folder"
cp --archive "$root/." "$folder"
cp "$packages"/*.deb "$folder/mnt"
cp --archive "$later"/etc/apt/{sources.list,apt.conf.d} "$folder/etc/apt"
# No service may start here.
printf '#!/bin/sh\nexit 101\n' >"$folder/usr/sbin/policy-rc.d"
chmod +x "$folder/usr/sbin/policy-rc.d"

in_root=$(realpath "$(dirname "$0")/in-root.sh")
cd /
"$in_root" "$folder" -- sh -ec '
    export DEBIAN_FRONTEND=noninteractive
    dpkg --install /mnt/*.deb
    apt-get update
    apt-get install --yes --no-install-recommends frr frr-pythontools' &>"$folder.log" || {
    tail -n 30 "$folder.log" >&2
    exit 1
}
echo "$fingerprint" >"$folder/opt/fingerprint"
