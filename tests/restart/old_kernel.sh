#!/bin/bash
# The client's cases, with the extra step of arming that kernels before 6.16 need.
# shellcheck source=tests/restart/lib.sh
source "$(dirname "$0")/lib.sh"
begin 100 emulated
touch "$shm/trap.old"
mount_trapped nvm_size=64M
env -C "$mnt" ON_NVTIERFS=1 nvtier-run client_test calls coherence
finish
