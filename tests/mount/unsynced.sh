#!/bin/bash
# Under durability=fsync, what nobody synced survives a power cut a few seconds later.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
begin 60 file
put_store_on_disk 256M
noise 300K >"$shm/data"

mount_store nvm_size=32M
cp "$shm/data" "$mnt/data"
sleep 3
cp "$shm/data" "$disk/control"
cut_power
restore_power
! cmp -s "$shm/data" "$disk/control" || fail "the rig's power cut lost nothing"
mount_store
cmp "$shm/data" "$mnt/data"
finish
