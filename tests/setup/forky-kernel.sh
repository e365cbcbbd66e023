#!/bin/bash
# Puts forky's user-mode Linux into FOLDER, with its modules and the C library that it needs.
# usage: forky-kernel.sh FORKY-ROOT FOLDER
set -euo pipefail

root=$1 folder=$2
[[ -x $folder/usr/bin/linux.uml ]] && exit 0

"$(dirname "$0")/install-packages.sh" patchelf
work=$folder.work
rm -rf "$work"
chroot "$root" sh -c 'cd /tmp && apt-get -qq -o APT::Sandbox::User=root download user-mode-linux'
dpkg-deb --extract "$root"/tmp/user-mode-linux_*.deb "$work"
rm "$root"/tmp/user-mode-linux_*.deb

# The loader cannot be run with the kernel as its argument: the kernel's memory follows its own heap.
cp "$root"/usr/lib/*-linux-gnu/{ld-linux*.so.?,libc.so.6} "$work"
loader=$(basename "$work"/ld-linux*)
patchelf --set-interpreter "$folder/$loader" --set-rpath "$folder" "$work/usr/bin/linux.uml"
mv --no-target-directory "$work" "$folder"
