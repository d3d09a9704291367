nvtier-ctl(1) "nvtierfs @VERSION@"

# NAME

nvtier-ctl - manage a mounted nvtierfs filesystem

# SYNOPSIS

*nvtier-ctl* [*--json*] _VERB_ _OPERAND_...

# DESCRIPTION

Only root and the user who mounted the filesystem may use it. Long work shows its
progress on standard error, and interrupting the command cancels it.

# VERBS

; generated: verbs
; end

# OPTIONS THAT SET TAKES

; generated: live-options
; end

# FLAGS

*--json*
	For the verbs that take it: print the results as JSON, an object a line, with
	sizes in bytes.

*-o* _OPTIONS_
	For *restore*: options of *mount.nvtierfs*(8) for the new store, such as *nvm=*
	and *salvage*.

*-h*, *--help*, *-V*, *--version*
	Show the help, of _VERB_ if one is given, or the version.

# EXIT STATUS

0 on success, 1 on failure or if *scrub* or *restore* found damage, 2 for bad usage.

# SEE ALSO

*mount.nvtierfs*(8), *nvtier-stat*(1), *nvtier-advise*(1), *fsck.nvtierfs*(8)
