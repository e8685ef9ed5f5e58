#!/usr/bin/env bash
# Runs the kernel and solver tests on the AVX-512 path, on a machine that lacks it: boots Linux on an
# emulated Skylake-X. This checks results, not speed. It needs Debian on amd64, and:
#   apt-get install bochs bochsbios bochs-term vgabios isolinux syslinux-common xorriso cpio
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$PWD/bench/out/avx512
rm -rf "$work"
mkdir -p "$work"/{root/dev,iso}
for package in kernel workset; do
	CGO_ENABLED=0 go test -c -o "$work/root/$package.test" "./acsc/internal/$package"
done
cd "$work"

linux=$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ {print $2}')
apt-get download -qq "$linux" busybox-static
for deb in ./*.deb; do dpkg-deb -x "$deb" debs; done

cp "$(find debs -name busybox -type f -path '*bin*')" root/
cat >root/init <<'INIT'
#!/busybox sh
export ACSCFLOW_KERNEL=avx512
/kernel.test -test.v && /workset.test -test.short
echo "tests exited with $?"
/busybox sleep 1000
INIT
chmod +x root/init
(cd root && find . | cpio --quiet -o -H newc) >iso/initrd

cp debs/boot/vmlinuz-* iso/linux
cp /usr/lib/ISOLINUX/isolinux.bin /usr/lib/syslinux/modules/bios/ldlinux.c32 iso/
# Bochs 2.7 misreports the size of the compacted XSAVE area, and Linux would turn AVX off.
echo 'default linux initrd=initrd console=ttyS0,115200 quiet mitigations=off cryptomgr.notests clearcpuid=xsaves,xsavec,pku' >iso/isolinux.cfg
xorriso -as mkisofs -quiet -o boot.iso -b isolinux.bin -no-emul-boot -boot-load-size 4 -boot-info-table iso

cat >bochsrc <<'CONFIG'
cpu: model=corei7_skylake_x, ips=200000000
megs: 512
ata0-master: type=cdrom, path=boot.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=serial.log
display_library: term
sound: driver=dummy
speaker: enabled=0
log: bochs.log
panic: action=fatal
CONFIG
# Debian's build starts in its debugger.
echo continue >debugger
TERM=vt100 bochs-bin -q -f bochsrc -rc debugger </dev/null >screen.log 2>&1 &
emulator=$!
trap 'kill -KILL $emulator' EXIT
for _ in {1..900}; do
	if grep -qs 'tests exited with [0-9]' serial.log || ! kill -0 $emulator; then break; fi
	sleep 1
done
cat serial.log
grep -q 'tests exited with 0' serial.log
