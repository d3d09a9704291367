/* The label at the start of every NVM device, in two copies that are written in turn. */
#pragma once

#include "meta/format.h"
#include "tiers/io/media.h"

enum { LABEL_COPY_BYTES = PAGE_BYTES, LABEL_AREA_BYTES = 2 * LABEL_COPY_BYTES };

struct label {
	uint64_t sequence;
	uint64_t store_id;
	uint64_t owner;	    /* which copy of the store: see struct home */
	uint64_t format_id; /* new with each format; on the first device it is the log's id */
	uint64_t size;	    /* of the part of the device in use */
	uint64_t log_size;  /* 0 on a device that holds no log */
	uint64_t epoch_start;
	uint32_t epoch;	       /* of every record from epoch_start on */
	uint64_t checkpointed; /* the database had reached this position */
	uint64_t durable;      /* and the log this one */

	bool maybe_older; /* not stored: the other copy is unreadable and may have been newer */
};

/* Errors as envelope_open's. */
MUST_CHECK int label_decode(const uint8_t *bytes, size_t length, struct label *label);
/* The newer valid copy. */
MUST_CHECK int label_read(const struct media *media, struct label *label);
/* Writes the copy that the sequence selects. The caller syncs. */
MUST_CHECK int label_write(const struct media *media, const struct label *label);
/* Writes and syncs both copies, one after the other, advancing the sequence. */
MUST_CHECK int label_replace(const struct media *media, struct label *label);
/* Marks a blank device as ours, so that a torn first label is not taken for other data. */
MUST_CHECK int label_claim(const struct media *media);
