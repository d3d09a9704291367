/* The kernel's side of bypass.h. */
#include <stdlib.h>

#include "fs/fuse/bypass_private.h"
#include "fs/fuse/notify.h"
#include "meta/util/blocking.h"

#define LONGEST_GROWTH_WAIT (2 * SECOND)
#define FORGIVEN_AFTER (10 * SECOND)

enum { FREE_ATTEMPTS = 4, MOST_DOUBLINGS = 12, WORTHWHILE_CALLS = 1024, PAUSE_US = 20 };

void bypass_await_zero(const atomic_uint *count, uint64_t patience_ns)
{
	if (!*count)
		return;
	blocking_ahead();
	for (uint64_t deadline = monotonic_ns() + patience_ns; *count && monotonic_ns() < deadline;)
		usleep(PAUSE_US);
}

void bypass_disarm(struct file_state *file)
{
	struct bypass *bypass = file_touch(file);
	if (!bypass || (bypass->state == DISARMED && bypass->may_have_been_read))
		return;
	blocking_lock(&bypass->gate);
	bypass->may_have_been_read = true;
	bypass->state = DISARMED;
	pthread_mutex_unlock(&bypass->gate);
}

/* Not for ever: a truncation holds back the writeback that the page's holder may wait for. */
void bypass_await_growth(struct file_state *file)
{
	struct bypass *bypass = file_bypass(file);
	if (!bypass)
		return;
	blocking_lock(&bypass->gate);
	pthread_mutex_unlock(&bypass->gate);
	bypass_await_zero(&bypass->announcements, LONGEST_GROWTH_WAIT);
}

struct bypass *bypass_begin_resize(struct fs *fs, uint64_t ino)
{
	struct file_state *file = file_state_from(fs_attachment(fs, ino, NULL));
	struct bypass *bypass = file ? file_touch(file) : NULL;
	if (!bypass)
		return NULL;
	blocking_lock(&bypass->gate);
	bypass->resizers++;
	bypass->may_be_resized = true;
	pthread_mutex_unlock(&bypass->gate);
	bypass_await_zero(&bypass->announcements, LONGEST_GROWTH_WAIT);
	return bypass;
}

void bypass_end_resize(struct bypass *bypass)
{
	if (!bypass)
		return;
	blocking_lock(&bypass->gate);
	bypass->resizers--;
	pthread_mutex_unlock(&bypass->gate);
}

bool bypass_begin_kernel_write(struct file_state *file, struct handle_entry *entry, bool appends,
			       uint64_t offset)
{
	struct bypass *bypass = file_touch(file);
	if (!bypass)
		return false;
	blocking_lock(&bypass->gate);
	if (appends && !bypass->detours && entry->use == HANDLE_ATTACHED) {
		entry->use = HANDLE_MIXED;
		file_count_strangers(file, 1);
	}
	/* A stranger's handle kept the file from growing for as long as it has been open. */
	bool was_overtaken =
		bypass->has_grown && entry->use != HANDLE_PLAIN && offset >= bypass->grown_from;
	bool may_be_stale = appends && entry->use != HANDLE_GIVEN_UP &&
			    (was_overtaken || bypass->is_misplacing);
	bypass->state = DISARMED;
	bypass->may_be_resized = false;
	bypass->has_grown = bypass->announcements != 0;
	bypass->is_misplacing |= may_be_stale;
	pthread_mutex_unlock(&bypass->gate);
	return may_be_stale;
}

void bypass_end_kernel_write(struct file_state *file, bool was_moved)
{
	struct bypass *bypass = file_bypass(file);
	blocking_lock(&bypass->gate);
	bypass->is_misplacing = was_moved;
	pthread_mutex_unlock(&bypass->gate);
}

static void announce_present_size(struct bypass *bypass)
{
	struct fs *fs = bypass->adapter->fs;
	blocking_lock(&bypass->gate);
	bool is_needed = !bypass->resizers;
	bypass->announcements++;
	pthread_mutex_unlock(&bypass->gate);
	uint64_t size;
	if (is_needed && fs_size(fs, bypass->ino, &size) == 0 && size)
		notify_size(bypass->adapter, bypass->ino, size);
	bypass->announcements--;
}

/*
 * A write makes only whole pages valid, and those were dropped before it was answered. A read may
 * have cached any later page, such as the one in which the bytes landed.
 */
void bypass_repair(struct bypass *bypass, struct range pages)
{
	if (pages.start < pages.end && bypass->may_have_been_read)
		notify_drop_pages(bypass->adapter, bypass->ino, pages.start, 0);
	announce_present_size(bypass);
}

bool bypass_may_attempt(struct bypass *bypass)
{
	uint64_t now = monotonic_ns();
	if (bypass->calls >= WORTHWHILE_CALLS || now - bypass->attempt_ns > FORGIVEN_AFTER) {
		bypass->attempts = 0;
		bypass->next_attempt_ns = 0;
	}
	return now >= bypass->next_attempt_ns;
}

static void count_attempt(struct bypass *bypass)
{
	bypass->calls = 0;
	bypass->attempt_ns = monotonic_ns();
	bypass->next_attempt_ns = bypass->attempt_ns;
	if (++bypass->attempts > FREE_ATTEMPTS)
		bypass->next_attempt_ns += MILLISECOND
					   << MIN(bypass->attempts - FREE_ATTEMPTS, MOST_DOUBLINGS);
}

void bypass_arm(struct file_state *file)
{
	struct bypass *bypass = file_bypass(file);
	if (!bypass)
		return;
	blocking_lock(&bypass->gate);
	bool drops = bypass->awaits_arming && bypass->state != ARMED;
	bypass->awaits_arming = bypass->may_be_resized = false;
	if (drops) {
		count_attempt(bypass);
		bypass->drops++;
		bypass->state = DROPPING;
	}
	pthread_mutex_unlock(&bypass->gate);
	if (!drops)
		return;
	/* Looked at first too: a mapping's pages are written back before its handle is closed. */
	bool is_complete = bypass->adapter->waits_for_writeback || !file_has_dirtiers(file);
	bool has_dropped = notify_drop_pages(bypass->adapter, bypass->ino, 0, 0);
	is_complete &= bypass->adapter->waits_for_writeback || !file_has_dirtiers(file);
	blocking_lock(&bypass->gate);
	if (bypass->state == DROPPING && has_dropped) {
		bypass->state = is_complete ? ARMED : DROPPED;
		bypass->may_have_been_read = false;
	} else {
		bypass->state = DISARMED;
	}
	pthread_mutex_unlock(&bypass->gate);
}

void bypass_give_up(struct file_state *file, struct handle_entry *entry)
{
	struct bypass *bypass = file_bypass(file);
	blocking_lock(&bypass->gate);
	if (entry->use == HANDLE_ATTACHED && entry->handle & HANDLE_WRITES)
		file_count_strangers(file, 1);
	entry->use = HANDLE_GIVEN_UP;
	pthread_mutex_unlock(&bypass->gate);
	bypass_await_zero(&bypass->announcements, LONGEST_GROWTH_WAIT);
}

struct bypass *bypass_attach(struct adapter *adapter, struct file_state *file, uint64_t ino)
{
	if (file_bypass(file))
		return file_bypass(file);
	struct bypass *bypass = must_calloc(1, sizeof *bypass);
	*bypass = (struct bypass){.adapter = adapter,
				  .file = file,
				  .ino = ino,
				  .turn = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
				  .gate = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP,
				  .state = DROPPING,
				  .may_be_resized = true};
	/* Whoever touches the file from now on finds this, and waits at the gate. */
	pthread_mutex_lock(&bypass->turn);
	pthread_mutex_lock(&bypass->gate);
	bool is_first = file_set_bypass(file, bypass);
	bypass->may_be_resized = !file_is_untouched(file);
	bypass->may_have_been_read = bypass->may_be_resized;
	bypass->state = bypass->may_be_resized ? DISARMED : ARMED;
	pthread_mutex_unlock(&bypass->gate);
	pthread_mutex_unlock(&bypass->turn);
	if (!is_first)
		free(bypass);
	return file_bypass(file);
}

void bypass_inherit(struct adapter *adapter, struct file_state *file, uint64_t ino,
		    bool was_being_written)
{
	struct bypass *bypass = bypass_attach(adapter, file, ino);
	bypass->has_grown = true;
	bypass->is_misplacing |= was_being_written;
}
