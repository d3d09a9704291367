# shellcheck shell=bash
# Debian's packages for building, and the means to install those that are missing.

# shellcheck disable=SC2034
build_packages=(gcc libc6-dev make cmake ninja-build pkgconf scdoc fuse3 libfuse3-dev librocksdb-dev
	libpmem-dev libzstd-dev libxxhash-dev libjansson-dev libmount-dev libncurses-dev libbsd-dev
	uthash-dev libsodium-dev libcurl4-openssl-dev libexpat1-dev libssl-dev)

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		echo "There is no sudo. Run this as root, then try again: $*" >&2
		return 1
	fi
}

apt_get() {
	as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@"
}

# install_packages NAME...
install_packages() {
	if ! command -v apt-get >/dev/null; then
		echo "This is not Debian; going on as if these were installed: $*" >&2
		return
	fi
	local name missing=()
	for name; do
		[[ $(dpkg-query -Wf '${db:Status-Status} ' "$name" 2>/dev/null) == installed* ]] ||
			missing+=("$name")
	done
	((${#missing[@]})) || return 0
	echo "Installing ${missing[*]}" >&2
	apt_get update || echo "apt-get update failed; trying the lists at hand" >&2
	apt_get install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# build SOURCE FOLDER [CMAKE OPTIONS]
build() {
	local generator=()
	if [[ ! -e $2/CMakeCache.txt ]] && command -v ninja >/dev/null; then generator=(-G Ninja); fi
	cmake -S "$1" -B "$2" "${generator[@]}" --log-level=WARNING "${@:3}" >/dev/null
	cmake --build "$2" --parallel "$(nproc)"
}
