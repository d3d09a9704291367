#!/bin/bash
# restarts.sh MEDIUM COUNT [OPTIONS [SETTING...]]: kills or restarts the daemon COUNT times, at random
# moments, under mix, which must see no error and no wrong result.
# shellcheck source=tests/mix/rounds.sh
source "$(dirname "$0")/rounds.sh"
(($# >= 2)) || fail "usage: restarts.sh MEDIUM COUNT [OPTIONS [SETTING...]]"
count=$2 crash=none options=supervise=yes,${3:-rw} seed=1
for setting in "${@:4}"; do [[ $setting != seed=* ]] || seed=${setting#*=}; done
RANDOM=$seed
begin $((90 + 3 * count)) "$1"
options=log_size=16M,nvm_size=64M,${options/tiny/$tiny}
set_up
settings+=(milliseconds=1500 restarts=1 "${@:4}")

# One kill in five is followed by another, which finds the successor starting.
disturb() {
	local step
	for ((step = 0; step < count; step++)); do
		sleep "0.$((RANDOM % 2))$((RANDOM % 10))$((RANDOM % 10))"
		if ((RANDOM % 8 == 0)); then
			nvtier-ctl restart "$mnt"
			continue
		fi
		kill_supervised
		if ((RANDOM % 5 == 0)); then
			sleep "0.0$((RANDOM % 10))"
			kill_supervised
		fi
		wait_until 30 is_served
	done
}

disturb &
disturber=$!
own $disturber
until has_exited $disturber; do run_mix "seed=$((seed++))"; done
wait $disturber
wait_until 30 is_served
restarts=$(counter restarts)
expect "restarts" "$restarts >= $count"
unmount_and_mount
mix_here check "seed=$seed"
finish
echo "$operations operations, $restarts restarts"
