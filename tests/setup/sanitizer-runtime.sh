#!/bin/bash
# Builds FILE, the runtime of AddressSanitizer and UBSan, from the source of this machine's gcc.
# The packaged one needs 47 bits of addresses, and a process in user-mode Linux has 39.
set -euo pipefail

file=${1:?usage: sanitizer-runtime.sh FILE}
mkdir -p "$(dirname "$file")"
exec 9>"$file.lock"
flock 9
[[ -e $file ]] && exit 0

echo "Building the sanitizers' runtime (a few minutes, once)"
work=$file.work
rm -rf "$work"
mkdir "$work"
cd "$work"

apt-get --quiet -o APT::Sandbox::User="$(id -un)" download "gcc-$(gcc -dumpversion)-source"
dpkg-deb --extract ./*.deb package
tar --extract --file package/usr/src/gcc-*/gcc-*.tar.xz --strip-components=2 \
    --wildcards '*/libsanitizer'

# replace FILE OLD NEW
replace() {
    grep --quiet --fixed-strings "$2" "$1" || {
        echo "This gcc's $1 has no '$2'; $0 needs an update" >&2
        exit 1
    }
    sed --in-place "s/$2/$3/" "$1"
}

# The heap takes 256 GiB between the end of the shadow memory and the program.
replace sanitizer_common/sanitizer_linux.cpp 'return (1ULL << 47) - 1' 'return (1ULL << 39) - 1'
replace asan/asan_allocator.h 0x600000000000ULL 0x1400000000ULL
replace asan/asan_allocator.h 0x40000000000ULL 0x4000000000ULL

# Left out: a program's own start-up code, UBSan without ASan, and the checks of virtual calls.
find asan interception lsan/lsan_common*.cpp sanitizer_common ubsan -name '*.cpp' -o -name '*vfork.S' |
    grep --invert-match --extended-regexp 'preinit|standalone|_cxx|type_hash|nolibc|_static' |
    xargs --max-procs="$(nproc)" --max-args=8 g++ -c -w -O2 -std=gnu++14 -fPIC -fno-builtin \
        -fno-exceptions -fno-rtti -fno-ipa-icf -funwind-tables -fvisibility=hidden \
        -I . -I include -isystem include/system -DCAN_SANITIZE_UB=1 -DASAN_HAS_EXCEPTIONS=1 \
        -DASAN_HAS_CXA_RETHROW_PRIMARY_EXCEPTION=0 -DHAVE_RPC_XDR_H=0 -DHAVE_TIRPC_RPC_XDR_H=0
g++ -shared -Wl,-z,defs,-z,noexecstack -o runtime.so ./*.o
mv runtime.so "$file"
rm -rf "$work"
