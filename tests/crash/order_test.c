/*
 * Power loss among concurrent writers, which the simulator's one thread cannot show: a fence covers
 * only its own thread's stores, and a sync only the writes that had ended when it began.
 */
#include <pthread.h>
#include <stdlib.h>

#include "tests/crash/tamper.h"
#include "tests/crash/wrap.h"
#include "tiers/io/persist.h"

WRAP(persist_map);
WRAP(persist_store);
WRAP(persist_fence);
WRAP(persist_write);
WRAP(persist_sync);

enum { WRITERS = 4, BLOCKS = 20, BLOCK_BYTES = 2000, MOST_PATCHES = 4096 };

static struct {
	bool armed;
	const uint8_t *map;
	pthread_mutex_t lock; /* all below */
	struct patch {
		uint64_t offset;
		struct image image;
		pthread_t thread;
		uint64_t durable_at; /* by the clock; 0 until then */
	} patches[MOST_PATCHES];
	unsigned count;
	uint64_t clock;
	struct dice dice;
} device = {.lock = PTHREAD_MUTEX_INITIALIZER};

struct writer_thread {
	struct rig *rig;
	pthread_t thread;
	uint64_t ino;
	int result;
	uint64_t acknowledged_at[BLOCKS];
};

/* Lets other threads overtake this one. */
static void dawdle(void)
{
	pthread_mutex_lock(&device.lock);
	uint64_t pause = one_in(&device.dice, 2) ? roll(&device.dice, 400) * MICROSECOND : 0;
	pthread_mutex_unlock(&device.lock);
	struct timespec duration = timespec_from_ns(pause);
	if (pause)
		nanosleep(&duration, NULL);
}

static void note_patch(uint64_t offset, const void *bytes, size_t length)
{
	if (!device.armed || !length)
		return;
	struct image image = {memcpy(must_realloc(NULL, length), bytes, length), length};
	pthread_mutex_lock(&device.lock);
	assert(device.count < MOST_PATCHES);
	device.patches[device.count++] = (struct patch){offset, image, pthread_self(), 0};
	pthread_mutex_unlock(&device.lock);
}

static void pass_barrier(bool covers_all_threads)
{
	pthread_mutex_lock(&device.lock);
	unsigned count = device.count;
	pthread_mutex_unlock(&device.lock);
	dawdle();
	pthread_mutex_lock(&device.lock);
	device.clock++;
	for (struct patch *patch = device.patches; patch < device.patches + count; patch++)
		if (!patch->durable_at &&
		    (covers_all_threads || pthread_equal(patch->thread, pthread_self())))
			patch->durable_at = device.clock;
	pthread_mutex_unlock(&device.lock);
}

int __wrap_persist_map(const char *path, uint8_t **map, uint64_t *length, bool *is_pmem)
{
	int result = __real_persist_map(path, map, length, is_pmem);
	device.map = *map;
	return result;
}

void __wrap_persist_store(uint8_t *to, const void *from, size_t length)
{
	dawdle();
	__real_persist_store(to, from, length);
	note_patch((uint64_t)(to - device.map), from, length);
}

void __wrap_persist_fence(void)
{
	__real_persist_fence();
	pass_barrier(false);
}

int __wrap_persist_write(int fd, const struct iovec *parts, int count, uint64_t offset)
{
	dawdle();
	int result = __real_persist_write(fd, parts, count, offset);
	for (int i = 0; i < count; offset += parts[i++].iov_len)
		note_patch(offset, parts[i].iov_base, parts[i].iov_len);
	return result;
}

int __wrap_persist_sync(UNUSED int fd)
{
	pass_barrier(true);
	return 0;
}

static void *write_and_sync(void *context)
{
	struct writer_thread *writer = context;
	struct fs *fs = writer->rig->fs;
	for (uint64_t block = 0; block < BLOCKS && !writer->result; block++) {
		writer->result = rig_write(writer->rig, writer->ino, block * BLOCK_BYTES,
					   BLOCK_BYTES, writer->ino);
		if (!writer->result && !fs_is_synchronous(fs))
			writer->result = fs_sync(fs);
		pthread_mutex_lock(&device.lock);
		writer->acknowledged_at[block] = device.clock;
		pthread_mutex_unlock(&device.lock);
	}
	return NULL;
}

static void lose_power(struct rig *rig, struct image nvm, const struct writer_thread *writers,
		       uint64_t moment)
{
	for (const struct patch *patch = device.patches; patch < device.patches + device.count;
	     patch++)
		if (patch->durable_at && patch->durable_at <= moment)
			memcpy(nvm.bytes + patch->offset, patch->image.bytes, patch->image.length);
	image_save(rig, "nvm", nvm);
	rig_mount(rig);
	for (const struct writer_thread *writer = writers; writer < writers + WRITERS; writer++)
		for (uint64_t block = 0; block < BLOCKS && writer->acknowledged_at[block] <= moment;
		     block++)
			assert_int_equal(rig_read(rig, writer->ino, block * BLOCK_BYTES,
						  BLOCK_BYTES, writer->ino),
					 0);
	rig_kill(rig);
}

/* The log is too large to fill, so no checkpoint runs and nothing else is written. */
static void what_was_acknowledged_is_durable_whoever_was_ahead(void **state)
{
	struct rig *rig = *state;
	struct writer_thread writers[WRITERS];
	rig->options.log_size = MIB / 2;
	rig_mount(rig);
	for (unsigned i = 0; i < WRITERS; i++)
		writers[i] = (struct writer_thread){
			.rig = rig, .ino = rig_create(rig, (char[]){(char)('a' + i), 0})};
	assert_int_equal(fs_sync(rig->fs), 0);
	struct image nvm = image_load(rig, "nvm");

	device.clock = 0;
	device.armed = true;
	for (unsigned i = 0; i < WRITERS; i++)
		assert_int_equal(
			pthread_create(&writers[i].thread, NULL, write_and_sync, &writers[i]), 0);
	for (unsigned i = 0; i < WRITERS; i++) {
		assert_int_equal(pthread_join(writers[i].thread, NULL), 0);
		assert_int_equal(writers[i].result, 0);
	}
	device.armed = false;
	assert_int_equal(fs_counters(rig->fs)->checkpoint_completed, 0);
	rig_kill(rig);

	rig->options.read_only = true;
	for (uint64_t moment = 0, last = device.clock; moment <= last; moment++)
		lose_power(rig, nvm, writers, moment);
	while (device.count)
		free(device.patches[--device.count].image.bytes);
	free(nvm.bytes);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_BOTH_MEDIA(what_was_acknowledged_is_durable_whoever_was_ahead)};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
