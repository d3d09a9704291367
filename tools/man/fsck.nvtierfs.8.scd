fsck.nvtierfs(8) "nvtierfs @VERSION@"

# NAME

fsck.nvtierfs - check and repair an nvtierfs store

# SYNOPSIS

*fsck.nvtierfs* [*-n* | *-y* | *-p*] [*-f*] [*-o* _OPTIONS_] _STORE_

# DESCRIPTION

Verifies every structure and checksum of an unmounted store, and names the files
that are damaged. It asks no questions. A crash does not call for it, since
mounting replays the log. *nvtier-ctl scrub* checks a mounted store.

_STORE_ is the directory that is mounted, not the mount point.

# FLAGS

*-n*
	Change nothing. This is the default.

*-y*
	Repair what can be repaired, and upgrade a store of an earlier format. The
	metadata database and its copy in the backing are mended from each other.
	Data that is damaged or lost is never replaced by zeros: it stays a problem
	until the file is overwritten or deleted. What cannot be proved dead is set
	aside and listed.

*-p*, *-a*
	As at boot: only see that the store can be mounted.

*-f*
	With *-p*, check everything all the same.

*-o* _OPTIONS_
	Options of *mount.nvtierfs*(8) that find or open the store, such as *nvm=*,
	*backing=*, *adopt* and *discard\_log*. A repair that could cost something
	that can still be read is made only with *salvage*.

*-C*[_FD_], *-r*, *-v*
	Accepted from *fsck*(8); no effect. Progress goes to standard error.

*-h*, *--help*, *-V*, *--version*
	Show the help or the version.

# ENVIRONMENT

*TMPDIR*
	Where *-n* builds a database in place of one that is damaged; /var/tmp.

# EXIT STATUS

[[ 0
:[ clean
|  1
:  every problem was repaired
|  4
:  problems are left
|  8
:  the store could not be checked, for instance because it is mounted
|  16
:  bad flag or option
|  32
:  cancelled by a signal

# SEE ALSO

*mount.nvtierfs*(8), *nvtier-ctl*(1), *fsck*(8)
