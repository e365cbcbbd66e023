#!/bin/bash
# Makes a minimal Debian root, from the archive that this machine's own Debian comes from.
# usage: debian-root.sh FOLDER SUITE PACKAGE...
set -euo pipefail

folder=$1 suite=$2 packages=${*:3}
mkdir -p "$(dirname "$folder")"
exec 9>"$folder.lock"
flock 9
[[ -e $folder/etc/debian_version ]] && exit 0

"$(dirname "$0")/install-packages.sh" mmdebstrap debian-archive-keyring
# shellcheck source=/dev/null
own_suite=$(source /etc/os-release && echo "$VERSION_CODENAME")
# shellcheck disable=SC2016
archives() { apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Codename: $1" | head -1; }
sources=("deb $(archives "$own_suite") $suite main")
# The machine's own frr may be a security update.
if [[ $suite == "$own_suite" && -n $(archives "$suite-security") ]]; then
    sources+=("deb $(archives "$suite-security") $suite-security main")
fi

echo "Making a root of Debian $suite (about a minute, once)" >&2
bootstrap() {
    rm -rf --one-file-system "$folder.work"
    mmdebstrap --variant=apt --skip=cleanup/apt/lists --include="$packages" \
        --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/locale/*' "$@" \
        "$suite" "$folder.work" "${sources[@]}" &>"$folder.log"
}
give_up() {
    tail -n 30 "$folder.log" >&2
    exit 1
}
if ! bootstrap; then
    # A mirror that is a snapshot serves an old index. Its signature is still checked.
    grep --quiet 'Release file .* is expired' "$folder.log" || give_up
    echo "Warning: the archive's index of $suite has expired, and is used all the same" >&2
    bootstrap --aptopt='Acquire::Check-Valid-Until "false"' || give_up
fi
mv --no-target-directory "$folder.work" "$folder"
