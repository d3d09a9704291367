#!/bin/bash
# mix.sh MEDIUM power|kill|none ROUNDS [OPTIONS [SETTING...]]: runs mix, crashes and checks, ROUNDS
# times; then once more with a clean unmount. The medium ext4 is the reference.
# shellcheck source=tests/mix/rounds.sh
source "$(dirname "$0")/rounds.sh"
(($# >= 3)) || fail "usage: mix.sh MEDIUM power|kill|none ROUNDS [OPTIONS [SETTING...]]"
crash=$2 rounds=$3 options=${4:-rw} seed=1 milliseconds=300
for setting in "${@:5}"; do
	case $setting in
	seed=*) seed=${setting#*=} ;;
	milliseconds=*) milliseconds=${setting#*=} ;;
	esac
done
begin $((90 + (rounds + 1) * (10 + milliseconds / 250))) "$1"
if [[ $medium != ext4 ]]; then
	if has_option tiny; then
		options=${options/tiny/$tiny}
	else
		options=log_size=16M,nvm_size=64M,$options
	fi
fi
set_up
settings+=("milliseconds=$milliseconds" "${@:5}")

crashes=0
for ((round = 0; round <= rounds; round++, seed++)); do
	if [[ $crash != none ]] && ((round < rounds)); then
		run_mix "seed=$seed" "crash=$daemon"
		crash_and_mount
		crashes=$((crashes + 1))
	else
		run_mix "seed=$seed"
		unmount_and_mount
	fi
	mix_here check "seed=$seed" || exit
done
[[ $medium == ext4 ]] || finish
echo "$operations operations, $crashes crashes"
