#!/bin/bash
# churn.sh ext4|capacity|disk|backing SEED STEPS: fills and frees the filesystem, and the disk under
# it, at random during a mixed workload. The first names what limits the store; ext4 is the control.
# shellcheck source=tests/space/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"
limit=$1 seed=$2 steps=$3
media=(file emulated)
begin $((100 + steps / 10)) "${media[seed % 2]}"
options=nvm_size=8M,log_size=4M

make_disk 96M
under=$disk
case $limit in
ext4) mnt=$disk under=- ;;
capacity) store=$disk/store options+=,capacity=48M ;;
disk) store=$disk/store ;;
backing) options+=,backing=$disk/backing ;;
*) fail "unknown limit '$limit'" ;;
esac
[[ $limit == ext4 ]] || mount_store "$options"

# It asks for each interruption on its output, and goes on at the next line of its input.
mkfifo "$scratch/asks" "$scratch/answers"
space_churn "$mnt" "$under" "$seed" "$steps" >"$scratch/asks" <"$scratch/answers" &
churner=$!
own $churner
exec {asks}<"$scratch/asks" {answers}>"$scratch/answers"
while read -ru "$asks" wish; do
	if [[ $limit != ext4 ]]; then
		if [[ $wish == kill ]]; then kill_daemon; else unmount_store; fi
		check_store
		mount_store "$options" {asks}<&- {answers}>&-
	fi
	echo >&"$answers"
done
wait $churner || fail "the workload failed, with: $(df -k "$disk" "$mnt"; du -k "$store"/*)"
[[ $limit == ext4 ]] || finish
