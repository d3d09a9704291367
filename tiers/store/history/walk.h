/*
 * Reads the metadata's history from a backing: a base, which holds every record as of one commit,
 * and files of the commits after it, each named for its first.
 */
#pragma once

#include "tiers/backing/block.h"
#include "tiers/backing/catalog.h"
#include "tiers/store/common/host.h"

struct history_source {
	struct backing *backing;
	uint64_t salt;
	const struct catalog *catalog;
	uint64_t vouched; /* commits up to this one are known to have happened */
};

struct history_visitor {
	/* CHANGE_UNTOLD stands for one whose value is lost. */
	int (*change)(void *context, const struct change *change);
	/* Records of a base that are lost. The two bounds themselves may not be. */
	void (*lack)(void *context, struct key_range range);
	/* After each block of a base, and after each commit. */
	int (*pause)(void *context);
	void *context;
};

struct history_walk {
	struct history_source source;
	struct history_visitor visitor; /* may be left empty */
	uint64_t last;			/* the commit to stop after; 0 for none */
	/* The database has just the first commit, so the next is there whole or never happened. */
	bool is_strict;
	const struct progress *progress;
	uint64_t done_bytes, total_bytes;

	struct store_state state; /* as of what has been read */
	uint64_t own_lineage;	  /* with which the commit that the walk began at was seen; or 0 */
	bool own_is_whole;
	uint64_t newest;   /* the highest sequence that anything spoke of */
	bool is_worn;	   /* something is damaged, whether or not it could be had all the same */
	bool is_lossy;	   /* records are lost */
	bool is_cut_short; /* commits after `state` happened, and cannot be read */
};

/* The newest base that was finished, and its state. Its sequence is 0 if there is none. */
MUST_CHECK int history_find_base(const struct history_source *source, struct store_state *state,
				 struct error *error);
/*
 * Whether files of changes lead from a base to a commit, by their names and ends alone. That finds
 * one that is missing or cut short, without reading them.
 */
bool history_is_continuous(const struct history_source *source, uint64_t base, uint64_t last);
/* All of a base that is missing counts as lost. */
MUST_CHECK int history_read_base(struct history_walk *walk, uint64_t number, struct error *error);
/* The commits after `walk->state`. */
MUST_CHECK int history_read_changes(struct history_walk *walk, struct error *error);
/* What the objects of a kind take, from number `first` on. */
uint64_t history_measure(const struct history_source *source, enum object_kind kind,
			 uint64_t first);
