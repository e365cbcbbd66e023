#!/bin/bash
# Builds the Debian packages of an earlier commit into FOLDER, by that commit's own means.
# usage: release-packages.sh COMMIT FOLDER
set -euo pipefail

commit=$1 folder=$2
[[ ! -d $folder ]] || exit 0

mkdir -p "$folder.work"
git archive "$commit" | tar -xf - -C "$folder.work"
make -C "$folder.work" deb
mv "$folder.work/build/deb" "$folder"
rm -rf "$folder.work"
