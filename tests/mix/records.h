/* Files of records, each word of which says where it belongs and which version it is. */
#pragma once

#include "tests/mix/model.h"
#include "tests/mix/paths.h"
#include "tests/mix/report.h"

struct file {
	const char *name;
	unsigned number; /* in the model */
	uint32_t records;
};

struct span {
	uint32_t first, count; /* of records */
};

/* What had been acknowledged before a call that looks at the file. */
struct snapshot {
	uint32_t resizes, acknowledged[MOST_RECORDS];
};

static inline struct record_file *model_of(const struct file *file)
{
	return &model->files[file->number];
}

static inline off_t offset_of(uint32_t record)
{
	return (off_t)record * RECORD;
}

/* record_model.c */

/* Mostly a part of a page. It starts and ends at multiples of `unit` records. */
struct span choose_span(const struct file *file, uint32_t unit);
/* Claims all of the span or none. */
bool claim_span(const struct file *file, struct span span);
void release_span(const struct file *file, struct span span);
/* Waits until the file has only writers of this sort. */
void join_writers(const struct file *file, bool direct);
void leave_writers(const struct file *file, bool direct);
/* Fills `bytes` with the next version of a claimed span. If it is NULL, that version is zeros. */
void begin_version(const struct file *file, struct span span, unsigned char *bytes);
void acknowledge_version(const struct file *file, struct span span, bool durable);
void take_snapshot(const struct file *file, struct span span, struct snapshot *snapshot);
bool was_resized_since(const struct file *file, const struct snapshot *snapshot);
/* Checks what a read that began after the snapshot has returned. */
void check_extent(const struct file *file, const struct snapshot *snapshot,
		  const struct extent *extent, enum fault fault);

/* record_io.c */

void write_claimed(const struct file *file, struct span span, const struct path *path);
void write_records(const struct file *file, bool durably);
void read_records(const struct file *file);
void read_whole_file(const struct file *file, enum fault fault);
void evict_records(const struct file *file);
void sync_records(const struct file *file, enum way way);

/* record_space.c */

void punch_records(const struct file *file, bool durably);
void preallocate_records(const struct file *file);
void shrink_and_regrow(const struct file *file);
void copy_sparsely(const struct file *file);
void check_size_and_blocks(const struct file *file);
