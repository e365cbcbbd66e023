#!/bin/bash
# Installs those of the named Debian packages that are missing, through sudo when not root.
set -euo pipefail

missing=()
for package in "$@"; do
    status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) || true
    [[ $status == installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get --quiet --yes -o DPkg::Lock::Timeout=300)
((EUID == 0)) || apt=(sudo "${apt[@]}")

echo "Installing ${missing[*]}"
# One unreachable third-party repository fails the update, and need not stop the install.
"${apt[@]}" update || true
"${apt[@]}" install --no-install-recommends "${missing[@]}"
