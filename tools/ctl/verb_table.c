#include "tools/ctl/verb_table.h"

#include <strings.h>

#define OPERANDS(words, fewest, limit) .operands = (words), .least = (fewest), .most = (limit)
#define ON_MOUNT(function) OPERANDS("MOUNTPOINT", 1, 1), .run = (function)
#define ON_PATHS OPERANDS("PATH...", 1, INT_MAX), .run = ctl_place, .prints_json = true

static const struct verb verbs[] = {
	{.name = "drain",
	 ON_MOUNT(ctl_drain),
	 .summary = "move all earlier writes to the backing tier",
	 .details = "Returns when the backing alone would restore all earlier writes, and the "
		    "page-tier map is saved."},
	{.name = "umount",
	 .alias = "unmount",
	 ON_MOUNT(ctl_umount),
	 .summary = "unmount; wait until the daemon has drained",
	 .details = "Unmounts, and returns when the daemon has drained and gone. The mount of a "
		    "dead daemon is unmounted too, but the exit status is then 1."},
	{.name = "restart",
	 ON_MOUNT(ctl_restart),
	 .summary = "swap in the installed daemon; files stay open",
	 .details = "Replaces the daemon with the program that is now installed. Programs with "
		    "open files only pause. If the new one cannot take over, the old one goes on "
		    "serving and the exit status is 1. The mount must have a supervisor."},
	{.name = "snapshot",
	 OPERANDS("MOUNTPOINT DIR", 2, 2),
	 .run = ctl_snapshot,
	 .summary = "make DIR a consistent store of its own",
	 .details = "Makes DIR, which must be missing or empty, a consistent store of its own "
		    "while writers go on. Segments are hard-linked where they can be, and copied "
		    "otherwise. It needs nothing from its origin, so a copy of it is a backup."},
	{.name = "restore",
	 OPERANDS("BACKING STORE", 2, 2),
	 .run = ctl_restore,
	 .takes_options = true,
	 .summary = "make STORE from a backing alone",
	 .details =
		 "Makes STORE, which must be missing or hold nothing but BACKING, from a "
		 "backing alone, a directory or s3://BUCKET/PREFIX. The backing is used where it is, "
		 "and belongs to the new store from then on: a bucket's former store is fenced. Nothing need be mounted. If it is "
		 "interrupted, run it again. OPTIONS are mount options of the new store, such "
		 "as nvm=, key_file= and the s3_ options."},
	{.name = "where",
	 ON_PATHS,
	 .summary = "show which tiers hold a file or tree",
	 .details = "Shows which tiers hold a file or a tree. A byte counts under the first tier "
		    "that would serve it; \"inline\" is small files kept with their metadata. "
		    "\"stored\" is what all of it takes after compression; data in the log counts "
		    "whole."},
	{.name = "warm",
	 ON_PATHS,
	 .summary = "read it into the caches",
	 .details = "Reads a file or a tree into the caches, and shows where it is then."},
	{.name = "pin",
	 ON_PATHS,
	 .summary = "warm it and keep it there",
	 .details = "Keeps a file or a tree, and later writes to it, in the page tier, and shows "
		    "where it is then. Pins may take seven eighths of that tier. With no page "
		    "tier they are in DRAM, until the unmount."},
	{.name = "unpin",
	 ON_PATHS,
	 .summary = "let it be evicted again",
	 .details = "Lets a file or a tree be evicted again, and shows where it is then."},
	{.name = "evict",
	 ON_PATHS,
	 .summary = "drop it from the caches",
	 .details = "Drops a file or a tree from both caches, unpins it, and shows where it is "
		    "then."},
	{.name = "scrub",
	 ON_MOUNT(ctl_scrub),
	 .prints_json = true,
	 .summary = "verify every checksum",
	 .details = "Verifies every checksum, names the damaged files, mends either copy of the "
		    "metadata from the other, and lists what is set aside. The exit status is 1 "
		    "if anything was damaged."},
	{.name = "gc",
	 ON_MOUNT(ctl_gc),
	 .prints_json = true,
	 .summary = "reclaim dead space now",
	 .details = "Reclaims dead space now."},
	{.name = "set",
	 OPERANDS("MOUNTPOINT OPTION=VALUE...", 2, INT_MAX),
	 .run = ctl_set,
	 .summary = "change the cache size or policy",
	 .details = "Changes live mount options, such as the cache size or policy, until the next "
		    "mount: all the options given, or none."},
	{.name = "trace",
	 OPERANDS("MOUNTPOINT FILE [SECONDS]", 2, 3),
	 .run = ctl_trace,
	 .summary = "record block accesses for nvtier-advise",
	 .details = "Records block accesses, with no names or contents, for nvtier-advise, for "
		    "SECONDS or until interrupted. SECONDS may have a unit: 500ms, 10m, 2h, 1d. "
		    "An existing FILE is replaced only if it is a trace or empty; - is standard "
		    "output. Reads that the kernel's cache answers are not seen."},
	{.name = "help",
	 OPERANDS("[VERB]", 0, 1),
	 .summary = "show this help, or explain a verb",
	 .details = "Lists the verbs, or explains one."},
};

const struct verb *verb_at(size_t index)
{
	return index < COUNT_OF(verbs) ? &verbs[index] : NULL;
}

const struct verb *verb_find(const char *name)
{
	for (const struct verb *verb = verbs; verb < verbs + COUNT_OF(verbs); verb++)
		if (strcasecmp(name, verb->name) == 0 ||
		    (verb->alias && strcasecmp(name, verb->alias) == 0))
			return verb;
	return NULL;
}

struct verb_usage verb_usage(const struct verb *verb)
{
	struct verb_usage usage;
	snprintf(usage.text, sizeof usage.text, "%s%s%s", verb->operands,
		 verb->takes_options ? " [-o OPTIONS]" : "", verb->prints_json ? " [--json]" : "");
	return usage;
}
