#!/bin/bash
# once.sh MEDIUM: the daemon dies at each step of each kind of request.
# shellcheck source=tests/restart/lib.sh
source "$(dirname "$0")/lib.sh"
begin 200 "$1"
mount_trapped "$small,supervise=yes"
env -C "$mnt" ON_NVTIERFS=1 restart_test
finish
