/*
 * The effect of a stretch of the log, in memory: an ordered map of metadata records and an index
 * of file ranges into the log. Thread-safe, but what a lookup returns for an inode holds only
 * while the caller keeps others from changing that inode.
 */
#pragma once

#include "tiers/log/record.h"

struct overlay;

struct pending_record {
	struct key key;
	const uint8_t *value;
	uint32_t length;
	bool deleted;
	bool is_new; /* the key did not exist before this overlay */
};

struct pending_range {
	uint64_t start, end;
	struct piece piece; /* holds the range; of length 0 for a hole */
};

struct overlay *overlay_create(void);
void overlay_destroy(struct overlay *overlay);
/* A record_applier. The effects are well-formed. */
void overlay_apply(void *overlay, struct reader effects, uint64_t payload_position);

/* The first record of `from`'s inode at or after it. */
bool overlay_next_record(struct overlay *overlay, struct key from, struct pending_record *found);
/* The first range of the inode that ends after `offset`. */
bool overlay_next_range(struct overlay *overlay, uint64_t ino, uint64_t offset,
			struct pending_range *found);
/* Visits every record, each inode's in order. A non-zero result ends it and is returned. */
int overlay_each_record(struct overlay *overlay,
			int (*visit)(void *context, const struct pending_record *record),
			void *context);

uint64_t overlay_memory_bytes(const struct overlay *overlay);
/* No less than the file data that has not been overwritten or deleted. */
uint64_t overlay_data_bytes(const struct overlay *overlay);
/* Makes that exact. */
void overlay_index(struct overlay *overlay);
uint64_t overlay_promised_bytes(const struct overlay *overlay);
/* The other bytes of the pages that its writes cover in part, which are stored again too. */
uint64_t overlay_edge_bytes(const struct overlay *overlay);
/* No fewer than the pages that its writes touch. */
uint64_t overlay_page_bound(const struct overlay *overlay);
uint64_t overlay_highest_ino(const struct overlay *overlay);
/* Inodes made less inodes deleted. */
int64_t overlay_inode_change(const struct overlay *overlay);
