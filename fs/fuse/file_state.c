#include "fs/fuse/file_state.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "meta/util/numbers.h"

#define WRITEBACK_TIME (60 * SECOND) /* by when the kernel has sent the pages that were dirty */

enum { MOST_UNSEEN_REFUSALS = 2 /* of a direct write, and of its retry through the cache */ };

struct file_state {
	struct attachment attachment;
	_Atomic uint64_t cut_at;
	struct bypass *_Atomic bypass;
	atomic_int strangers;
	atomic_bool is_untouched, has_failed_writeback;
	pthread_mutex_t lock; /* changes to all below */
	uint64_t last_serial;
	unsigned handles;
	atomic_uint dirtiers;
	bool has_pages;
	uint64_t utimes_ns;
	struct ranges cached_holes;

	unsigned losses;     /* of the attachment's, those that the next two are about */
	uint64_t last_owed;  /* handles up to this serial number are to hear of them */
	struct numbers told; /* sorted; the serial numbers of those that have */
	unsigned unseen_refusals;
};

struct file_state *file_state_from(struct attachment *attachment)
{
	return (struct file_state *)attachment;
}

static void destroy(struct attachment *attachment)
{
	struct file_state *file = file_state_from(attachment);
	ranges_clear(&file->cached_holes);
	numbers_free(&file->told);
	pthread_mutex_destroy(&file->lock);
	free(file->bypass);
	free(file);
}

static struct attachment *create(void)
{
	struct file_state *file = must_calloc(1, sizeof *file);
	file->attachment.destroy = destroy;
	file->attachment.was_described = true;
	pthread_mutex_init(&file->lock, NULL);
	return &file->attachment;
}

/* What the kernel has cached from the last daemon is not known. */
static struct attachment *inherit(void)
{
	struct file_state *file = file_state_from(create());
	file->has_pages = true;
	ranges_add(&file->cached_holes, (struct range){0, FS_MAX_FILE_BYTES + 1});
	return &file->attachment;
}

struct file_state *file_state_get(struct fs *fs, uint64_t ino)
{
	return file_state_from(fs_attachment(fs, ino, fs_is_inherited(fs, ino) ? inherit : create));
}

static bool hides_data(const struct file_state *file)
{
	return file->dirtiers && file->cached_holes.count;
}

static void catch_up_with_losses(struct file_state *file)
{
	unsigned losses = file->attachment.losses;
	if (losses == file->losses)
		return;
	file->losses = losses;
	file->last_owed = file->last_serial;
	file->unseen_refusals = 0;
	numbers_free(&file->told);
}

struct opening file_open(struct file_state *file, uint64_t place)
{
	pthread_mutex_lock(&file->lock);
	bool hid_data = hides_data(file);
	catch_up_with_losses(file);
	file->last_serial++;
	if (file->losses && file->told.count == 0)
		file->last_owed = file->last_serial;

	file->handles++;
	file->dirtiers += (place & HANDLE_DIRTIES) != 0;
	file->strangers += (place & HANDLE_WRITES) != 0;
	if (place & HANDLE_WRITES)
		file->utimes_ns = 0;
	struct opening opening = {.handle = file->last_serial << HANDLE_SERIAL_SHIFT | place,
				  .had_pages = file->has_pages,
				  .hiding_changed = hides_data(file) != hid_data};
	file->has_pages = true;
	pthread_mutex_unlock(&file->lock);
	return opening;
}

static bool is_stranger(const struct handle_entry *entry)
{
	return entry->handle & HANDLE_WRITES && entry->use != HANDLE_ATTACHED;
}

void file_reopen(struct file_state *file, const struct handle_entry *entry)
{
	bool dirties = entry->handle & HANDLE_DIRTIES;
	file->last_serial = MAX(file->last_serial, entry->handle >> HANDLE_SERIAL_SHIFT);
	file->handles++;
	file->dirtiers += dirties;
	file->strangers += is_stranger(entry);
	if (dirties)
		file->has_failed_writeback = true;
}

bool file_close(struct file_state *file, const struct handle_entry *entry,
		void (*drop_pages)(void *context), void *context)
{
	pthread_mutex_lock(&file->lock);
	bool hid_data = hides_data(file);
	file->handles--;
	file->dirtiers -= (entry->handle & HANDLE_DIRTIES) != 0;
	file->strangers -= is_stranger(entry);
	if (drop_pages && file->handles == 0) {
		drop_pages(context);
		file->has_pages = false;
		ranges_clear(&file->cached_holes);
	}
	bool changed = hides_data(file) != hid_data;
	pthread_mutex_unlock(&file->lock);
	return changed;
}

void file_count_strangers(struct file_state *file, int change)
{
	file->strangers += change;
}

bool file_has_strangers(const struct file_state *file)
{
	return file->strangers != 0;
}

bool file_has_dirtiers(const struct file_state *file)
{
	return file->dirtiers != 0;
}

void file_note_failed_writeback(struct file_state *file)
{
	file->has_failed_writeback = true;
}

bool file_may_have_failed_writeback(const struct file_state *file)
{
	return file->has_failed_writeback;
}

bool file_take_described(struct file_state *file)
{
	return file->attachment.was_described &&
	       atomic_exchange(&file->attachment.was_described, false);
}

void file_note_untouched(struct file_state *file)
{
	file->is_untouched = true;
}

bool file_is_untouched(const struct file_state *file)
{
	return file->is_untouched;
}

struct bypass *file_touch(struct file_state *file)
{
	if (file->is_untouched)
		file->is_untouched = false;
	return file->bypass;
}

struct bypass *file_bypass(const struct file_state *file)
{
	return file->bypass;
}

bool file_set_bypass(struct file_state *file, struct bypass *bypass)
{
	return atomic_compare_exchange_strong(&file->bypass, &(struct bypass *){NULL}, bypass);
}

bool file_note_cached_holes(struct file_state *file, struct range pages)
{
	pthread_mutex_lock(&file->lock);
	bool hid_data = hides_data(file);
	ranges_add(&file->cached_holes, pages);
	bool changed = hides_data(file) != hid_data;
	pthread_mutex_unlock(&file->lock);
	return changed;
}

void file_note_punched(struct file_state *file, struct range range)
{
	uint64_t page = (uint64_t)getpagesize();
	struct range whole = {align_up(range.start, page), align_down(range.end, page)};
	pthread_mutex_lock(&file->lock);
	ranges_remove(&file->cached_holes, whole);
	/* Punched in parts, a page can become a hole without ever leaving the cache. */
	ranges_add(&file->cached_holes, (struct range){align_down(range.start, page), whole.start});
	ranges_add(&file->cached_holes, (struct range){whole.end, align_up(range.end, page)});
	pthread_mutex_unlock(&file->lock);
}

bool file_may_hide_data(struct file_state *file)
{
	struct range hidden;
	return file_next_hidden(file, 0, &hidden);
}

bool file_next_hidden(struct file_state *file, uint64_t offset, struct range *hidden)
{
	pthread_mutex_lock(&file->lock);
	bool found = file->dirtiers && ranges_next(&file->cached_holes, offset, hidden);
	pthread_mutex_unlock(&file->lock);
	return found;
}

void file_note_utimes(struct file_state *file)
{
	pthread_mutex_lock(&file->lock);
	file->utimes_ns = file->dirtiers ? monotonic_ns() : 0;
	pthread_mutex_unlock(&file->lock);
}

bool file_may_predate_utimes(struct file_state *file)
{
	pthread_mutex_lock(&file->lock);
	bool may = file->utimes_ns && monotonic_ns() - file->utimes_ns < WRITEBACK_TIME;
	pthread_mutex_unlock(&file->lock);
	return may;
}

static bool take_loss(struct file_state *file, uint64_t handle, bool may_go_unseen)
{
	if (!file->attachment.losses)
		return false;
	uint64_t serial = handle >> HANDLE_SERIAL_SHIFT;
	pthread_mutex_lock(&file->lock);
	catch_up_with_losses(file);
	bool is_owed = serial <= file->last_owed && !numbers_contain(&file->told, serial);
	if (is_owed && (!may_go_unseen || ++file->unseen_refusals > MOST_UNSEEN_REFUSALS)) {
		file->unseen_refusals = 0;
		numbers_add(&file->told, serial);
		numbers_sort(&file->told);
	}
	pthread_mutex_unlock(&file->lock);
	return is_owed;
}

bool file_take_loss(struct file_state *file, uint64_t handle)
{
	return take_loss(file, handle, false);
}

bool file_take_loss_at(struct file_state *file, uint64_t handle, uint64_t offset)
{
	return take_loss(file, handle, offset && offset == file->cut_at);
}

void file_note_written(struct file_state *file, uint64_t end, bool may_be_cut)
{
	atomic_store_explicit(&file->cut_at, may_be_cut ? end : 0, memory_order_relaxed);
}
