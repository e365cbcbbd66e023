#!/bin/bash
# Installs QEMU, and puts into FOLDER a kernel, its modules, and an initrd that mounts the host's
# root. Debian's kernel is only unpacked: the host's own boot is not touched.
set -euo pipefail

folder=${1:?usage: qemu-guest.sh FOLDER}
mkdir -p "$(dirname "$folder")"
exec 9>"$folder.lock"
flock 9
"$(dirname "$0")/install-packages.sh" qemu-system-x86 cpio kmod
[[ -e $folder/initrd ]] && exit 0

echo "Preparing a kernel for QEMU (once)"
work=$folder.work
rm -rf "$work" "$folder"
mkdir -p "$work"/{guest,initrd/{bin,host,modules}}
cd "$work"

kernel=$(apt-cache depends linux-image-amd64 | awk '$1 == "Depends:" { print $2; exit }')
apt-get --quiet -o APT::Sandbox::User="$(id -un)" download "$kernel" busybox-static
for package in ./*.deb; do
    dpkg-deb --extract "$package" root
done
release=${kernel#linux-image-}
/sbin/depmod --basedir root "$release"

cp root/bin/busybox initrd/bin/
/sbin/modprobe --dirname "$work/root" --set-version "$release" --show-depends --all \
    virtio_pci virtio_console 9pnet_virtio 9p | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do
        cp "$module" initrd/modules/
        basename "$module" >>initrd/modules/order
    done
cat >initrd/init <<'END'
#!/bin/busybox sh
for module in $(busybox cat /modules/order); do busybox insmod "/modules/$module"; done
busybox mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 root /host
busybox mount -t devtmpfs dev /host/dev
exec busybox switch_root /host /bin/sh "$@"
END
chmod +x initrd/init
(cd initrd && find . | cpio --quiet --create --format=newc) >guest/initrd

mv "root/boot/vmlinuz-$release" guest/vmlinuz
mv "root/lib/modules/$release" guest/modules
mv guest "$folder"
rm -rf "$work"
