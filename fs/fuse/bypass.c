#include "fs/fuse/bypass.h"

#include <errno.h>
#include <stdlib.h>

#include "fs/fuse/notify.h"
#include "meta/util/blocking.h"

#define LONGEST_DETOUR_WAIT (2 * MILLISECOND)
#define LONGEST_GROWTH_WAIT (2 * SECOND)
#define FORGIVEN_AFTER (10 * SECOND)
#define CHEAP_TO_DROP (16 * MIB)
#define QUIET_TIME (20 * MILLISECOND)

enum { FREE_ATTEMPTS = 4, MOST_DOUBLINGS = 12, WORTHWHILE_CALLS = 1024, PAUSE_US = 20 };

enum state { DISARMED, ARMING, ARMED };

struct bypass {
	struct adapter *adapter;
	struct file_state *file;
	uint64_t ino;
	atomic_uint detours, positioned_detours; /* rise only under `turn` */
	atomic_uint calls;			 /* since it was last armed */
	atomic_uint announcements;		 /* sizes on their way to the kernel */

	_Atomic uint64_t cached_read_ns; /* when a client was last sent to the kernel to read */

	pthread_mutex_t turn; /* the next three */
	unsigned attempts;
	uint64_t attempt_ns, next_attempt_ns;

	pthread_mutex_t gate; /* changes to all below */
	_Atomic enum state state;
	unsigned resizers;
	/* A write from the kernel clears this, since it holds the lock that a resize held. */
	bool may_be_resized;
	bool has_grown;	     /* since the last write from the kernel, */
	uint64_t grown_from; /* which may have left the kernel with this size */
	bool is_misplacing;  /* its last append came at a stale size */
};

static void lock(pthread_mutex_t *mutex)
{
	if (pthread_mutex_trylock(mutex) == 0)
		return;
	blocking_ahead();
	pthread_mutex_lock(mutex);
}

static void await_zero(const atomic_uint *count, uint64_t patience_ns)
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
	if (!bypass || bypass->state == DISARMED)
		return;
	lock(&bypass->gate);
	bypass->state = DISARMED;
	pthread_mutex_unlock(&bypass->gate);
}

/* Not for ever: a truncation holds back the writeback that the page's holder may wait for. */
void bypass_await_growth(struct file_state *file)
{
	struct bypass *bypass = file_bypass(file);
	if (!bypass)
		return;
	lock(&bypass->gate);
	pthread_mutex_unlock(&bypass->gate);
	await_zero(&bypass->announcements, LONGEST_GROWTH_WAIT);
}

struct bypass *bypass_begin_resize(struct fs *fs, uint64_t ino)
{
	struct file_state *file = file_state_from(fs_attachment(fs, ino, NULL));
	struct bypass *bypass = file ? file_touch(file) : NULL;
	if (!bypass)
		return NULL;
	lock(&bypass->gate);
	bypass->resizers++;
	bypass->may_be_resized = true;
	pthread_mutex_unlock(&bypass->gate);
	await_zero(&bypass->announcements, LONGEST_GROWTH_WAIT);
	return bypass;
}

void bypass_end_resize(struct bypass *bypass)
{
	if (!bypass)
		return;
	lock(&bypass->gate);
	bypass->resizers--;
	pthread_mutex_unlock(&bypass->gate);
}

bool bypass_begin_kernel_write(struct file_state *file, struct handle_entry *entry, bool appends,
			       uint64_t offset)
{
	struct bypass *bypass = file_touch(file);
	if (!bypass)
		return false;
	lock(&bypass->gate);
	if (appends && !bypass->detours && entry->use == HANDLE_ATTACHED) {
		entry->use = HANDLE_MIXED;
		file_count_strangers(file, 1);
	}
	/* A stranger's handle kept the file from growing for as long as it has been open. */
	bool was_overtaken =
		bypass->has_grown && entry->use != HANDLE_PLAIN && offset >= bypass->grown_from;
	bool may_be_stale =
		appends && !bypass->positioned_detours && (was_overtaken || bypass->is_misplacing);
	bypass->state = DISARMED;
	bypass->may_be_resized = bypass->has_grown = false;
	bypass->is_misplacing |= may_be_stale;
	pthread_mutex_unlock(&bypass->gate);
	return may_be_stale;
}

void bypass_end_kernel_write(struct file_state *file, bool was_moved)
{
	struct bypass *bypass = file_bypass(file);
	lock(&bypass->gate);
	bypass->is_misplacing = was_moved;
	pthread_mutex_unlock(&bypass->gate);
}

static void announce_present_size(struct bypass *bypass)
{
	struct fs *fs = bypass->adapter->fs;
	lock(&bypass->gate);
	bool is_needed = !bypass->resizers;
	bypass->announcements++;
	pthread_mutex_unlock(&bypass->gate);
	uint64_t size;
	uint8_t last_byte;
	if (is_needed && fs_size(fs, bypass->ino, &size) == 0 && size &&
	    fs_read_into(fs, bypass->ino, size - 1, &last_byte, 1) == 1)
		notify_size(bypass->adapter, bypass->ino, size, last_byte);
	bypass->announcements--;
}

void bypass_repair(struct bypass *bypass)
{
	notify_drop_pages(bypass->adapter, bypass->ino, 0, 0);
	announce_present_size(bypass);
	notify_drop_pages(bypass->adapter, bypass->ino, 0, 0);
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
				  .state = ARMING,
				  .may_be_resized = true};
	/* Whoever touches the file from now on finds this, and waits at the gate. */
	pthread_mutex_lock(&bypass->turn);
	pthread_mutex_lock(&bypass->gate);
	bool is_first = file_set_bypass(file, bypass);
	bypass->may_be_resized = !file_is_untouched(file);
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

static void count_detour(struct bypass *bypass, enum detour detour, int change)
{
	if (detour == DETOUR_APPEND)
		bypass->detours += (unsigned)change;
	else if (detour == DETOUR_POSITIONED)
		bypass->positioned_detours += (unsigned)change;
}

void bypass_begin_detour(struct bypass *bypass, enum detour detour)
{
	pthread_mutex_lock(&bypass->turn);
	count_detour(bypass, detour, 1);
	pthread_mutex_unlock(&bypass->turn);
}

void bypass_end_detour(struct bypass *bypass, enum detour detour)
{
	count_detour(bypass, detour, -1);
}

/* Each attempt empties the kernel's cache of the file, so those that do not pay grow rare. */
static bool may_attempt(struct bypass *bypass)
{
	uint64_t now = monotonic_ns();
	if (bypass->calls >= WORTHWHILE_CALLS || now - bypass->attempt_ns > FORGIVEN_AFTER)
		bypass->attempts = 0;
	else if (now < bypass->next_attempt_ns)
		return false;
	bypass->calls = 0;
	bypass->attempt_ns = bypass->next_attempt_ns = now;
	if (++bypass->attempts > FREE_ATTEMPTS)
		bypass->next_attempt_ns += MILLISECOND
					   << MIN(bypass->attempts - FREE_ATTEMPTS, MOST_DOUBLINGS);
	return true;
}

static void change_state(struct bypass *bypass, enum state from, enum state to)
{
	pthread_mutex_lock(&bypass->gate);
	if (bypass->state == from)
		bypass->state = to;
	pthread_mutex_unlock(&bypass->gate);
}

/* Under `turn`, which holds other clients back, so that they do not disarm it again. */
static void arm(struct bypass *bypass)
{
	if ((bypass->state == ARMED && !bypass->detours) || !may_attempt(bypass))
		return;
	await_zero(&bypass->detours, LONGEST_DETOUR_WAIT);
	if (bypass->state == ARMED)
		return;
	change_state(bypass, DISARMED, ARMING);
	notify_drop_pages(bypass->adapter, bypass->ino, 0, 0);
	change_state(bypass, ARMING, ARMED);
}

static bool may_grow(const struct bypass *bypass)
{
	return !bypass->may_be_resized && !file_has_strangers(bypass->file);
}

static bool is_worth_arming(struct bypass *bypass, const struct writing *writing)
{
	pthread_mutex_lock(&bypass->gate);
	bool grows_freely = may_grow(bypass);
	pthread_mutex_unlock(&bypass->gate);
	uint64_t size;
	return grows_freely ||
	       (!writing->appends && fs_size(bypass->adapter->fs, bypass->ino, &size) == 0 &&
		writing->offset + writing->length <= size);
}

/* As of a database's tables. Reading it all again would cost more than its writes could gain. */
static bool has_valuable_cache(const struct bypass *bypass)
{
	uint64_t size;
	return bypass->state != ARMED && bypass->cached_read_ns &&
	       monotonic_ns() - bypass->cached_read_ns < FORGIVEN_AFTER &&
	       fs_size(bypass->adapter->fs, bypass->ino, &size) == 0 && size > CHEAP_TO_DROP;
}

static struct wire_answer refusal(enum fallback why, uint64_t quiet_ns)
{
	return (struct wire_answer){
		.outcome = OUTCOME_USE_KERNEL, .fallback = (uint16_t)why, .quiet_ns = quiet_ns};
}

static struct wire_answer refuse_growth(const struct bypass *bypass)
{
	return refusal(FALLBACK_SHARED, file_has_strangers(bypass->file) ? QUIET_TIME : 0);
}

static uint64_t until_next_attempt(const struct bypass *bypass)
{
	return saturating_sub(bypass->next_attempt_ns, monotonic_ns());
}

/* Under the gate. */
static struct wire_answer commit(struct bypass *bypass, struct writing *writing, bool *grew)
{
	if (bypass->state != ARMED)
		return refusal(FALLBACK_CACHED, until_next_attempt(bypass));
	struct written written = {0};
	writing->written = &written;
	writing->keeps_size = !may_grow(bypass) || bypass->detours;
	writing->keeps_privileges = writing->has_waited = true;
	int result = fs_write(bypass->adapter->fs, bypass->ino, writing);
	writing->written = NULL;
	if (result == -ESPIPE)
		return refuse_growth(bypass);
	if (result == -EPERM)
		return refusal(FALLBACK_UNUSUAL, 0);
	if (result)
		return (struct wire_answer){.result = errno_for_kernel(result)};

	*grew = written.offset + writing->length > written.former_size;
	if (*grew && !bypass->has_grown)
		bypass->grown_from = written.former_size;
	bypass->has_grown |= *grew;
	bypass->announcements += *grew;
	return (struct wire_answer){.result = (int32_t)writing->length, .offset = written.offset};
}

static void announce_growth(struct bypass *bypass, uint64_t size, uint8_t last_byte)
{
	notify_size(bypass->adapter, bypass->ino, size, last_byte);
	bypass->announcements--;
	/* If it has been disarmed, the byte may have gone over a later one in a valid page. */
	if (size % (uint64_t)getpagesize() == 1 || bypass->state != ARMED)
		notify_drop_pages(bypass->adapter, bypass->ino, size - 1, 1);
}

static struct wire_answer write_in_turn(struct bypass *bypass, struct writing *writing)
{
	if (bypass->state != ARMED || bypass->detours) {
		if (has_valuable_cache(bypass))
			return refusal(FALLBACK_CACHED, QUIET_TIME);
		if (!is_worth_arming(bypass, writing))
			return refuse_growth(bypass);
		arm(bypass);
	}
	bool grew = false;
	pthread_mutex_lock(&bypass->gate);
	struct wire_answer answer = commit(bypass, writing, &grew);
	pthread_mutex_unlock(&bypass->gate);
	if (answer.result <= 0)
		return answer;
	bypass->calls++;
	if (grew)
		announce_growth(bypass, answer.offset + writing->length,
				((const uint8_t *)writing->bytes)[writing->length - 1]);
	if (file_take_described(bypass->file))
		(void)notify_expire(bypass->adapter, bypass->ino);
	return answer;
}

struct wire_answer bypass_write(struct bypass *bypass, struct writing writing, enum detour detour)
{
	if (bypass->state == ARMED)
		fs_await_room(bypass->adapter->fs, writing.length);
	pthread_mutex_lock(&bypass->turn);
	struct wire_answer answer = write_in_turn(bypass, &writing);
	if (answer.outcome == OUTCOME_USE_KERNEL)
		count_detour(bypass, detour, 1);
	pthread_mutex_unlock(&bypass->turn);
	return answer;
}

/* With no dirty page in the kernel, the daemon has all the bytes. */
static bool has_no_dirty_page(const struct bypass *bypass)
{
	return bypass->state == ARMED || !file_has_dirtiers(bypass->file);
}

/* A file that no client writes is better read from the kernel's cache. */
bool bypass_admits_read(struct bypass *bypass, bool is_direct, uint64_t *quiet_ns)
{
	if (bypass->state == ARMING || (is_direct && !has_no_dirty_page(bypass))) {
		pthread_mutex_lock(&bypass->turn);
		if (is_direct)
			arm(bypass);
		pthread_mutex_unlock(&bypass->turn);
	}
	*quiet_ns = QUIET_TIME;
	bool admits = is_direct ? has_no_dirty_page(bypass) : bypass->state == ARMED;
	if (admits && bypass->calls < WORTHWHILE_CALLS)
		bypass->calls++;
	if (!admits)
		bypass->cached_read_ns = monotonic_ns();
	return admits;
}

bool bypass_admits_sync(struct bypass *bypass)
{
	return has_no_dirty_page(bypass) && !file_may_have_failed_writeback(bypass->file);
}
