# shellcheck shell=bash disable=SC2154,SC2120
# Concurrent writers whose every operation can be checked after a crash; see ledger.c. Source it
# after lib.sh. Each writer goes on from wherever the last check found it.

ledger_writers=(1 2 3)
ledger_seed=${SEED:-1}
ledger_at=() ledger_pid=()

ledger_create() {
	local i
	for i in "${ledger_writers[@]}"; do
		mkdir "$mnt/ledger$i"
		ledger_at[i]=0
	done
	sync "$mnt"
}

# ledger_start [OPERATIONS]
ledger_start() {
	local i
	for i in "${ledger_writers[@]}"; do
		echo "${ledger_at[i]} ${ledger_at[i]}" >"$shm/ledger$i"
		ledger run "$mnt/ledger$i" "$ledger_seed$i" "${ledger_at[i]}" \
			$((ledger_at[i] + ${1:-1000000000})) \
			>>"$shm/ledger$i" 2>"$shm/ledger$i.errors" &
		ledger_pid[i]=$!
		own $!
	done
}

# ledger_has_done OPERATIONS: every writer has, since it was started.
ledger_has_done() {
	local i
	for i in "${ledger_writers[@]}"; do
		[[ ! -s $shm/ledger$i.errors ]] || fail "$(<"$shm/ledger$i.errors")"
		(($(wc -l <"$shm/ledger$i") > $1)) || return 1
	done
}

# ledger_wait STATUS: every writer ends so: 0 having finished, 3 having lost the daemon.
ledger_wait() {
	local i status
	for i in "${ledger_writers[@]}"; do
		status=0
		wait "${ledger_pid[i]}" || status=$?
		expect_equal "writer $i's status ($(<"$shm/ledger$i.errors"))" "$status" "$1"
	done
}

# ledger_check returned|synced: each directory holds a prefix with at least those operations.
ledger_check() {
	local i returned synced
	for i in "${ledger_writers[@]}"; do
		# shellcheck disable=SC2034
		read -r returned synced < <(tail -n1 "$shm/ledger$i")
		ledger_at[i]=$(ledger find "$mnt/ledger$i" "$ledger_seed$i" \
			"${!1}" $((returned + 1)))
	done
}

ledger_total() { (IFS=+ && echo $((${ledger_at[*]}))); }
