#!/bin/bash
# privilege.sh MEDIUM [OPTIONS]: set-id bits, file capabilities and trusted attributes follow the
# caller's capabilities, as they do on ext4.
# shellcheck source=tests/kernel/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120 "${1:-}"
make_disk 64M
mount_store "nvm_size=16M,${2:-rw}"

privilege_table "$disk" >"$shm/ext4"
privilege_table "$mnt" >"$shm/nvtierfs"
! grep -q unavailable "$shm/ext4" || say "Not tried: this machine refuses user namespaces"
diff --old-line-format='ext4     %L' --new-line-format='nvtierfs %L' --unchanged-line-format= \
	"$shm/ext4" "$shm/nvtierfs" || fail "privilege is not as on ext4"
finish
