#!/bin/bash
# nvtier-stat --top, in a real terminal.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
need tmux
begin 60
mount_store "$small"
expect_status 1 "needs a terminal" nvtier-stat --top "$mnt"

terminal() { tmux -S "$scratch/tmux" -f /dev/null "$@"; }
shows() { terminal capture-pane -p | grep -Eq -- "$1"; }
lacks() { ! shows "$1"; }
defer terminal kill-server
terminal new-session -d -x 80 -y 24 "nvtier-stat --top '$mnt' 0.2; echo \"ended with \$?\"; read -r _"

wait_until 10 shows "^Tier .* Reads/s"
writes_show() {
	echo more >>"$mnt/file"
	shows "^write +[0-9]"
}
wait_until 10 writes_show
wait_until 10 lacks "^write "

terminal send-keys Down
wait_until 10 lacks "pid $daemon"
terminal send-keys Up
terminal resize-window -x 30 -y 5
wait_until 10 lacks "^Tier"
wait_until 10 shows "^q quits"
terminal resize-window -x 120 -y 40
wait_until 10 shows "pid $daemon"
terminal send-keys q
wait_until 10 shows "ended with 0"
lacks "^Tier" || fail "the screen was not restored"
finish
