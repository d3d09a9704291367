#include "tiers/log/log.h"

#include <errno.h>
#include <stdlib.h>

#include "meta/util/blocking.h"

#define PREFETCH_BYTES (512 * KIB)
#define PREFAULT_STEP_BYTES (4 * MIB)
#define MOST_PREFAULT_BYTES (256 * MIB)

struct reservation {
	TAILQ_ENTRY(reservation) link;
	uint64_t end;
	bool written;
};

void log_init(struct log *log, const struct media *media, const struct label *label,
	      uint64_t position, struct counters *counters)
{
	*log = (struct log){
		.media = media,
		.counters = counters,
		.id = label->format_id,
		.capacity = label->log_size,
		.epoch = label->epoch,
		.label = *label,
		.lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
		.completed = PTHREAD_COND_INITIALIZER,
		.synced = PTHREAD_COND_INITIALIZER,
		.tail = position,
		.durable = position,
		.complete = position,
		.head = position,
		.failed_at = UINT64_MAX,
	};
	TAILQ_INIT(&log->in_flight);
	counter_set(&counters->log_capacity_bytes, log->capacity);
}

void log_destroy(struct log *log)
{
	pthread_mutex_destroy(&log->lock);
	pthread_cond_destroy(&log->completed);
	pthread_cond_destroy(&log->synced);
}

static uint64_t device_offset(const struct log *log, uint64_t position)
{
	return LABEL_AREA_BYTES + position % log->capacity;
}

static size_t before_wrap(const struct log *log, uint64_t position, size_t length)
{
	return MIN(length, log->capacity - position % log->capacity);
}

int log_read(const struct log *log, uint64_t position, void *buffer, size_t length)
{
	size_t first = before_wrap(log, position, length);
	int result = media_read(log->media, device_offset(log, position), buffer, first);
	if (!result && first < length)
		result = media_read(log->media, LABEL_AREA_BYTES, (uint8_t *)buffer + first,
				    length - first);
	return result;
}

int log_read_piece(const struct log *log, uint64_t ino, const struct piece *piece, uint8_t *bytes)
{
	int result = log_read(log, piece->position, bytes, piece->length);
	if (result || piece_is_intact(piece, ino, bytes))
		return result;
	counter_add(&log->counters->backing_damaged, 1);
	counter_add(&log->counters->log_damaged, 1);
	return -EBADMSG;
}

static int write_ring(const struct log *log, uint64_t position, const struct iovec parts[2])
{
	size_t room = before_wrap(log, position, SIZE_MAX);
	struct iovec before[2];
	struct iovec after[2];
	for (int i = 0; i < 2; i++) {
		size_t fits = MIN(room, parts[i].iov_len);
		before[i] = (struct iovec){parts[i].iov_base, fits};
		after[i] = (struct iovec){fits ? (uint8_t *)parts[i].iov_base + fits
					       : parts[i].iov_base,
					  parts[i].iov_len - fits};
		room -= fits;
	}
	int result = media_write(log->media, device_offset(log, position), before, 2);
	if (!result && after[0].iov_len + after[1].iov_len)
		result = media_write(log->media, LABEL_AREA_BYTES, after, 2);
	return result;
}

/* A sync that failed before a kill leaves pages that look clean and were never written. */
static int rewrite_unsynced(const struct log *log)
{
	size_t window = MIN(MIB, log->capacity);
	uint8_t *bytes = must_realloc(NULL, window);
	int result = 0;
	for (uint64_t at = log->durable; at < log->head && !result; at += window) {
		struct iovec parts[2] = {{bytes, MIN(window, log->head - at)}};
		result = log_read(log, at, bytes, parts[0].iov_len);
		if (!result)
			result = write_ring(log, at, parts);
	}
	free(bytes);
	return result ? result : media_sync(log->media);
}

int log_start(struct log *log, struct error *error)
{
	int result = log->durable < log->head ? rewrite_unsynced(log) : 0;
	if (!result) {
		log->durable = log->head;
		log->prefault_end = log->head + MIN(log->capacity, MOST_PREFAULT_BYTES);
		log->label.epoch = ++log->epoch;
		log->label.epoch_start = log->label.durable = log->head;
		log->label.checkpointed = log->tail;
		result = label_replace(log->media, &log->label);
	}
	return result ? error_errno(error, result, "cannot write the log in %s", log->media->path)
		      : 0;
}

static bool reserve(struct log *log, uint64_t length, uint64_t spare,
		    struct reservation *reservation, struct record_header *header)
{
	pthread_mutex_lock(&log->lock);
	bool fits = !log->failure && log_used(log) + length + spare <= log->capacity;
	if (fits) {
		header->position = log->head;
		header->durable = log->durable;
		*reservation = (struct reservation){.end = header->position + length};
		atomic_store_explicit(&log->head, reservation->end, memory_order_release);
		TAILQ_INSERT_TAIL(&log->in_flight, reservation, link);
	}
	pthread_mutex_unlock(&log->lock);
	return fits;
}

/* Marks a record written, or failed, and waits until those before it are too. */
static int complete(struct log *log, struct reservation *reservation, uint64_t start, int result)
{
	pthread_mutex_lock(&log->lock);
	if (result) {
		log->failure = result;
		log->failed_at = MIN(log->failed_at, start);
	}
	reservation->written = true;
	for (struct reservation *first; (first = TAILQ_FIRST(&log->in_flight)) && first->written;) {
		TAILQ_REMOVE(&log->in_flight, first, link);
		atomic_store_explicit(&log->complete, first->end, memory_order_release);
		if (log->media->map && first->end <= log->failed_at)
			atomic_store_explicit(&log->durable, first->end, memory_order_release);
		if (first != reservation)
			pthread_cond_broadcast(&log->completed);
	}
	while (log->complete < reservation->end)
		pthread_cond_wait(&log->completed, &log->lock);
	result = reservation->end > log->failed_at ? log->failure : 0;
	pthread_mutex_unlock(&log->lock);
	return result;
}

/* Writing part of a page that the kernel has not cached would wait for the disk to read it. */
static void prefetch_ahead(const struct log *log, uint64_t start, uint64_t end)
{
	if (start / PREFETCH_BYTES == end / PREFETCH_BYTES || end - start > PREFETCH_BYTES / 8)
		return;
	uint64_t next = align_up(end + 1, PREFETCH_BYTES);
	media_prefetch(log->media, device_offset(log, next),
		       before_wrap(log, next, PREFETCH_BYTES));
}

bool log_prefault(struct log *log)
{
	uint64_t start = align_down(MAX(log->prefaulted, log->head), PAGE_BYTES);
	if (!log->media->map || start >= log->prefault_end)
		return false;
	size_t length = before_wrap(log, start, PREFAULT_STEP_BYTES);
	media_prefault(log->media, device_offset(log, start), length);
	log->prefaulted = start + length;
	return true;
}

int log_append(struct log *log, struct record *record, uint64_t spare, uint64_t *payload_position)
{
	struct writer *head = &record->head;
	uint64_t length = record_bytes(record);
	if (head->used > RECORD_MAX_HEAD || length + spare > log->capacity)
		return -ENOSPC;
	struct record_header header = {.head_length = (uint32_t)head->used,
				       .payload_length = record->payload_length,
				       .epoch = log->epoch};
	struct iovec parts[2] = {{head->start, align_up(head->used, RECORD_ALIGNMENT)},
				 {(void *)record->payload, record->payload_length}};
	memset(head->start + head->used, 0, parts[0].iov_len - head->used);

	struct reservation reservation;
	if (!reserve(log, length, spare, &reservation, &header))
		return -EAGAIN;
	if (record->end_note)
		*record->end_note = reservation.end;
	record_seal(head->start, &header, log->id);
	int result = write_ring(log, header.position, parts);
	if (!result && log->media->map)
		result = media_sync(log->media);
	result = complete(log, &reservation, header.position, result == -EAGAIN ? -EIO : result);
	prefetch_ahead(log, header.position, reservation.end);

	counter_add(&log->counters->log_records, 1);
	counter_add(&log->counters->log_written_bytes, length);
	*payload_position = record_payload_position(&header);
	return result;
}

/*
 * Called and returns with the lock held. Every sync of the log's descriptor comes through here,
 * because the kernel reports a failed writeback once, to whoever syncs next.
 */
static int lead_sync(struct log *log)
{
	uint64_t target = MIN(log->complete, log->failed_at);
	log->syncing = true;
	pthread_mutex_unlock(&log->lock);
	int result = media_sync(log->media);
	counter_add(&log->counters->log_syncs, !log->media->map);
	pthread_mutex_lock(&log->lock);
	log->syncing = false;
	if (result)
		log->failure = result = result == -EAGAIN ? -EIO : result;
	else if (target > log->durable)
		log->durable = target;
	pthread_cond_broadcast(&log->synced);
	return result;
}

int log_sync(struct log *log, uint64_t position)
{
	if (log->durable >= position)
		return 0;
	blocking_ahead();
	int result = 0;
	pthread_mutex_lock(&log->lock);
	while (!result && log->durable < position) {
		if (log->failure)
			result = -EAGAIN;
		else if (log->syncing)
			pthread_cond_wait(&log->synced, &log->lock);
		else
			result = lead_sync(log);
	}
	pthread_mutex_unlock(&log->lock);
	return result;
}

void log_relabel(struct log *log)
{
	struct label label = log->label;
	label.sequence++;
	label.checkpointed = log->tail;
	label.durable = log->durable;
	if (log->failure || label_write(log->media, &label))
		return;
	pthread_mutex_lock(&log->lock);
	while (log->syncing)
		pthread_cond_wait(&log->synced, &log->lock);
	if (!log->failure && lead_sync(log) == 0)
		log->label = label;
	pthread_mutex_unlock(&log->lock);
}

void log_release(struct log *log, uint64_t position)
{
	pthread_mutex_lock(&log->lock);
	assert(position >= log->tail && position <= log->complete);
	if (position > log->durable)
		log->durable = position;
	log->tail = position;
	if (position == log->head) {
		log->failure = 0;
		log->failed_at = UINT64_MAX;
	}
	pthread_cond_broadcast(&log->synced);
	pthread_mutex_unlock(&log->lock);
}
