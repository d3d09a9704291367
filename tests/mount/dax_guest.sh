#!/bin/busybox sh
# The init process of the machine that `dax` boots. The kernel's command line gives the variables.
# shellcheck shell=dash disable=SC2154
set -eu
/bin/busybox --install -s /bin
export PATH=/bin
trap 'poweroff -f' EXIT
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
ln -s /proc/mounts /etc/mtab
while read -r module; do insmod "$module" || echo "guest: no $module"; done </etc/modules

await() { until [ -e "$1" ]; do sleep 0.1; done; }

if [ "$stage" = first ]; then
	await /dev/pmem0
	ndctl create-namespace --force --reconfig=namespace0.0 --mode="$mode" >/dev/null
fi
if [ "$mode" = fsdax ]; then
	await /dev/pmem0
	[ "$stage" != first ] || mkfs.ext4 -q -F -b 4096 /dev/pmem0
	mount -t ext4 -o dax /dev/pmem0 /pmem
	nvm=/pmem/nvm
else
	nvm=/dev/dax0.0
	await $nvm
fi
mount -t ext4 /dev/vda /disk
mount.nvtierfs /disk/store /mnt -o "create,nvm=$nvm,nvm_size=32M,log_size=4M,dram=1M"

status() { nvtier-stat --json /mnt | jq -r "$1"; }
status '"guest: media \(.nvm.media), durability \(.durability), \(.log.replayed_records) replayed"'
[ "$(status '.nvm.media + " " + .durability')" = "dax write" ]

# The serial line lags behind the writer, so the files may be well ahead of the last line seen.
found=$(ledger find /mnt 1 "$returned" $((returned + 1000)))
echo "guest: $returned operations had returned, $found found"
[ "$stage" = last ] || ledger run /mnt 1 "$found" 1000000000 >/dev/ttyS1

nvtier-ctl umount /mnt
fsck.nvtierfs -n /disk/store
echo "guest: passed"
sleep 1
