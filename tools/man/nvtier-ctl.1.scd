nvtier-ctl(1) "nvtierfs @VERSION@"

# NAME

nvtier-ctl - manage a mounted nvtierfs filesystem

# SYNOPSIS

*nvtier-ctl* [*--json*] _VERB_ _OPERAND_...

# DESCRIPTION

Only root and the user who mounted the filesystem may use it. Long work shows its
progress on standard error, and interrupting the command cancels it.

# VERBS

*drain* _MOUNTPOINT_
	Returns when the backing alone would restore all earlier writes, and the
	page-tier map is saved.

*umount* _MOUNTPOINT_
	Unmounts, and returns when the daemon has drained and gone. The mount of a
	dead daemon is unmounted too, but the exit status is then 1.

*restart* _MOUNTPOINT_
	Replaces the daemon with the program that is now installed. Programs with open
	files only pause. If the new one cannot take over, the old one goes on serving
	and the exit status is 1. The mount must have a supervisor.

*snapshot* _MOUNTPOINT_ _DIR_
	Makes _DIR_, which must be missing or empty, a consistent store of its own
	while writers go on. Segments are hard-linked where they can be, and copied
	otherwise. It needs nothing from its origin, so a copy of it is a backup.

*restore* _BACKING_ _STORE_ [*-o* _OPTIONS_]
	Makes _STORE_, which must be missing or hold nothing but _BACKING_, from a
	backing directory alone, as of its last checkpoint. The backing is used where
	it is, and belongs to the new store from then on. Nothing need be mounted. If
	it is interrupted, run it again.

*where* _PATH_...
	Shows which tiers hold a file or a tree. A byte counts under the first tier
	that would serve it; "inline" is small files kept with their metadata.
	"stored" is what all of it takes after compression; data in the log counts whole.

*warm*, *pin*, *unpin*, *evict* _PATH_...
	Read the data into the caches; do so and keep it there; let it go again; or
	drop it from the caches. Each then reports as *where* does.

*scrub* _MOUNTPOINT_
	Verifies every checksum, names the damaged files, mends either copy of the
	metadata from the other, and lists what is set aside.

*gc* _MOUNTPOINT_
	Reclaims dead space now.

*set* _MOUNTPOINT_ _OPTION_=_VALUE_...
	Changes the cache size or policy until the next mount: all the options given,
	or none. *--help* lists those it takes.

*trace* _MOUNTPOINT_ _FILE_ [_SECONDS_]
	Records block accesses, with no names or contents, for *nvtier-advise*(1),
	for _SECONDS_ or until interrupted. A _FILE_ of *-* is standard output. Reads
	that the kernel's cache answers are not seen.

# FLAGS

*--json*
	Print the results of *where*, *warm*, *pin*, *unpin*, *evict*, *scrub* and *gc*
	as JSON, an object a line, with sizes in bytes.

*-o* _OPTIONS_
	For *restore*: options of *mount.nvtierfs*(8) for the new store, such as *nvm=*
	and *salvage*.

*-h*, *--help*, *-V*, *--version*
	Show the help or the version.

# EXIT STATUS

0 on success, 1 on failure or if *scrub* or *restore* found damage, 2 for bad usage.

# SEE ALSO

*mount.nvtierfs*(8), *nvtier-stat*(1), *fsck.nvtierfs*(8)
