#!/bin/bash
# Unpacks Debian's prometheus and promtool. Installing them would start a service.
# usage: prometheus.sh FOLDER
set -euo pipefail

folder=$1
[[ -x $folder/usr/bin/prometheus && -x $folder/usr/bin/promtool ]] && exit 0

mkdir -p "$(dirname "$folder")"
work=$(mktemp --directory "$folder.XXXXXX")
trap 'rm -rf "$work"' EXIT
# Debian 13 has promtool in a package of its own.
mapfile -t packages < <(apt-cache search --names-only '^(prometheus|promtool)$' | cut -d ' ' -f 1)
((${#packages[@]})) || { echo "apt knows no prometheus; run apt-get update" >&2 && exit 1; }
(cd "$work" && apt-get --quiet -o APT::Sandbox::User=root download "${packages[@]}")
for package in "$work"/*.deb; do
    dpkg --extract "$package" "$work/files"
done
mv --no-target-directory "$work/files" "$folder"
