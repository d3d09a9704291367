/* Which bytes a record may hold. */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "tests/mix/random.h"
#include "tests/mix/records.h"

enum { WORD = sizeof(uint64_t), RECORDS_A_PAGE = PAGE / RECORD };

struct window {
	uint32_t oldest, newest;
	bool has_zeros;
};

struct span choose_span(const struct file *file, uint32_t unit)
{
	uint32_t units = file->records / unit;
	uint32_t longest = one_in(8) ? MIN(file->records / 2, 32 * RECORDS_A_PAGE) : 8;
	uint32_t count = 1 + below(MAX(longest / unit, 1));

	return (struct span){below(units - count + 1) * unit, count * unit};
}

bool claim_span(const struct file *file, struct span span)
{
	for (uint32_t i = 0; i < span.count; i++) {
		if (!claim(&model_of(file)->records[span.first + i].versions)) {
			release_span(file, (struct span){span.first, i});
			return false;
		}
	}
	return true;
}

void release_span(const struct file *file, struct span span)
{
	for (uint32_t i = 0; i < span.count; i++)
		release(&model_of(file)->records[span.first + i].versions);
}

/*
 * Even on ext4, a folio dirtied during a direct write to it is later written over that write, and a
 * folio can be as large as these files. Readers of any sort are never kept out.
 */
void join_writers(const struct file *file, bool direct)
{
	_Atomic int32_t *writers = &model_of(file)->writers;
	int32_t step = direct ? -1 : 1;

	for (;;) {
		int32_t present = *writers;

		if (present * step >= 0 &&
		    atomic_compare_exchange_strong(writers, &present, present + step))
			return;
		activity->heartbeats++; /* if this lasts, the hang is the other writer's */
		usleep(50);
	}
}

void leave_writers(const struct file *file, bool direct)
{
	model_of(file)->writers -= direct ? -1 : 1;
}

static uint64_t word_at(const struct file *file, off_t offset, uint32_t version)
{
	uint64_t place = (uint64_t)offset * RECORD_FILES + file->number;

	return (scramble(place << 32 | version) | 1) << 32 | version;
}

void begin_version(const struct file *file, struct span span, unsigned char *bytes)
{
	for (uint32_t i = 0; i < span.count; i++) {
		struct record *record = &model_of(file)->records[span.first + i];
		uint32_t version = ++record->versions.begun;

		if (!bytes) {
			record->last_zeroed = version;
			continue;
		}
		for (off_t at = offset_of(i); at < offset_of(i + 1); at += WORD) {
			uint64_t word = word_at(file, offset_of(span.first) + at, version);

			memcpy(bytes + at, &word, WORD);
		}
	}
}

void acknowledge_version(const struct file *file, struct span span, bool durable)
{
	for (uint32_t i = 0; i < span.count; i++) {
		struct versions *versions = &model_of(file)->records[span.first + i].versions;

		versions->acknowledged = versions->begun;
		if (durable)
			raise_durable(versions, versions->acknowledged);
	}
}

void take_snapshot(const struct file *file, struct span span, struct snapshot *snapshot)
{
	snapshot->resizes = model_of(file)->resizes;
	for (uint32_t i = span.first; i < span.first + span.count; i++)
		snapshot->acknowledged[i] = model_of(file)->records[i].versions.acknowledged;
}

bool was_resized_since(const struct file *file, const struct snapshot *snapshot)
{
	return snapshot->resizes % 2 || snapshot->resizes != model_of(file)->resizes;
}

/* Nothing makes a copy atomic, so a word may begin as one version and end as another. */
static bool is_torn_within(const struct file *file, off_t offset, uint64_t word,
			   struct window window)
{
	int low_bytes = window.has_zeros ? __builtin_ctzll(word) / 8 : 0;
	int high_bytes = window.has_zeros ? __builtin_clzll(word) / 8 : 0;

	for (uint32_t version = window.oldest; version <= window.newest; version++) {
		uint64_t difference = word ^ word_at(file, offset, version);

		low_bytes = MAX(low_bytes, __builtin_ctzll(difference) / 8);
		high_bytes = MAX(high_bytes, __builtin_clzll(difference) / 8);
	}
	return low_bytes + high_bytes >= WORD;
}

static void check_word(const struct file *file, off_t offset, uint64_t word, struct window window,
		       enum fault fault)
{
	uint32_t version = (uint32_t)word;
	const char *found;
	bool allowed;

	if (word == 0) {
		found = "zeros, as in version";
		allowed = window.has_zeros;
	} else if (word == word_at(file, offset, version)) {
		found = "version";
		allowed = version >= window.oldest && version <= window.newest;
	} else {
		found = "bytes never written there, which claim version";
		allowed = is_torn_within(file, offset, word, window);
	}
	if (!allowed)
		fail(fault, "%s at %jd holds %s %" PRIu32 "; expected %" PRIu32 " to %" PRIu32 "%s",
		     file->name, (intmax_t)offset, found, version, window.oldest, window.newest,
		     window.has_zeros ? ", or zeros" : "");
}

void check_extent(const struct file *file, const struct snapshot *snapshot,
		  const struct extent *extent, enum fault fault)
{
	if (extent->moved < extent->length && !was_resized_since(file, snapshot))
		fail(fault, "%s gave %zu of %zu bytes at %jd", file->name, extent->moved,
		     extent->length, (intmax_t)extent->offset);
	/* Truncation counts as a version of zeros. */
	memset(extent->bytes + extent->moved, 0, extent->length - extent->moved);
	for (size_t start = 0; start < extent->length; start += RECORD) {
		size_t index = ((size_t)extent->offset + start) / RECORD;
		const struct record *record = &model_of(file)->records[index];
		struct window window = {snapshot->acknowledged[index], record->versions.begun,
					record->last_zeroed >= snapshot->acknowledged[index]};

		for (size_t at = start; at < start + RECORD; at += WORD) {
			uint64_t word;

			memcpy(&word, extent->bytes + at, WORD);
			check_word(file, extent->offset + (off_t)at, word, window, fault);
		}
	}
}
