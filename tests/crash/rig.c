#include "tests/crash/rig.h"

#include <ftw.h>
#include <stdlib.h>

static int setup(void **state, enum nvm_media media)
{
	struct rig *rig = *state = must_calloc(1, sizeof *rig);
	rig->directory = scratch_create();
	snprintf(rig->store, sizeof rig->store, "%s/store", rig->directory);
	rig->host.manual = true;
	options_init(&rig->options);
	rig->options.create = true;
	rig->options.nvm_media = media;
	rig->options.log_size = 256 * KIB;
	rig->options.nvm_size = MIB;
	rig->options.segment_size = 128 * KIB;
	rig->options.meta_cache = 8 * MIB;
	/* No caches unless a test asks, since they would hide damage below them. */
	rig->options.cache.policy = POLICY_LOGGING;
	rig->options.cache.dram = 0;
	return 0;
}

int rig_setup_file(void **state)
{
	return setup(state, NVM_MEDIA_AUTO);
}

int rig_setup_emulated(void **state)
{
	return setup(state, NVM_MEDIA_EMULATE);
}

int rig_teardown(void **state)
{
	struct rig *rig = *state;
	if (rig->fs)
		rig_kill(rig);
	scratch_remove(rig->directory);
	free(rig);
	return 0;
}

static void assert_worked(const struct rig *rig, int result)
{
	if (result)
		fail_msg("%s", rig->error.text);
}

int rig_try_mount(struct rig *rig)
{
	return fs_open(rig->store, &rig->options, &rig->host, &rig->fs, &rig->error);
}

void rig_mount(struct rig *rig)
{
	assert_worked(rig, rig_try_mount(rig));
}

void rig_unmount(struct rig *rig)
{
	int result = fs_close(rig->fs, &rig->error);
	rig->fs = NULL;
	assert_worked(rig, result);
}

void rig_kill(struct rig *rig)
{
	fs_abandon(rig->fs);
	rig->fs = NULL;
}

void rig_drain(struct rig *rig)
{
	assert_worked(rig, fs_drain(rig->fs, &rig->error));
}

static void note_finding(void *context, const struct finding *finding)
{
	struct rig *rig = context;
	size_t used = strlen(rig->findings);
	snprintf(rig->findings + used, sizeof rig->findings - used, "%s: %s\n",
		 finding->path ? finding->path : "", finding->text);
}

static struct check begin_check(struct rig *rig)
{
	rig->findings[0] = 0;
	return (struct check){.found = note_finding, .context = rig};
}

struct check rig_check(struct rig *rig, bool repair)
{
	struct check check = begin_check(rig);
	struct options options = rig->options;
	options.create = false;
	assert_worked(rig, fs_check(rig->store, &options, repair, &check, &rig->error));
	return check;
}

struct check rig_scrub(struct rig *rig)
{
	struct check check = begin_check(rig);
	assert_worked(rig, fs_scrub(rig->fs, &check, &rig->error));
	return check;
}

void rig_expect_sound(struct rig *rig)
{
	struct check check = rig->fs ? rig_scrub(rig) : rig_check(rig, false);
	assert_string_equal(rig->findings, "");
	assert_int_equal(check.problems, 0);
}

void assert_mentions(const char *text, const char *phrase)
{
	if (!strstr(text, phrase))
		fail_msg("\"%s\" does not mention \"%s\"", text, phrase);
}

uint64_t rig_create(struct rig *rig, const char *name)
{
	struct attributes created;
	struct creation creation = {.mode = S_IFREG | 0644};
	assert_int_equal(fs_create(rig->fs, ROOT_INO, name, &creation, &created), 0);
	fs_forget(rig->fs, created.stat.st_ino, 1);
	return created.stat.st_ino;
}

uint64_t rig_find(struct rig *rig, const char *name)
{
	struct attributes found;
	int result = fs_lookup(rig->fs, ROOT_INO, name, &found);
	if (result == -ENOENT)
		return 0;
	assert_int_equal(result, 0);
	fs_forget(rig->fs, found.stat.st_ino, 1);
	return found.stat.st_ino;
}

void noise_at(uint64_t seed, uint64_t offset, uint8_t *bytes, size_t length)
{
	for (size_t done = 0, part; done < length; done += part) {
		uint64_t at = offset + done;
		part = MIN(8 - at % 8, length - done);
		store_le(bytes + done, roll_bits(&(struct dice){seed << 32 | at / 8}) >> at % 8 * 8,
			 part);
	}
}

int rig_write(struct rig *rig, uint64_t ino, uint64_t offset, size_t length, uint64_t seed)
{
	uint8_t bytes[FRAME_BYTES];
	struct writing writing = {.offset = offset, .bytes = bytes};
	int result = 0;
	for (; writing.offset < offset + length && !result; writing.offset += writing.length) {
		writing.length = MIN(sizeof bytes, offset + length - writing.offset);
		noise_at(seed, writing.offset, bytes, writing.length);
		result = fs_write(rig->fs, ino, &writing);
	}
	return result;
}

uint64_t rig_make(struct rig *rig, const char *name, size_t length, uint64_t seed)
{
	uint64_t ino = rig_create(rig, name);
	assert_int_equal(rig_write(rig, ino, 0, length, seed), 0);
	return ino;
}

int rig_read(struct rig *rig, uint64_t ino, uint64_t offset, size_t length, uint64_t seed)
{
	uint8_t *bytes = must_realloc(NULL, 2 * length);
	ssize_t got = fs_read_into(rig->fs, ino, offset, bytes, length);
	noise_at(seed, offset, bytes + length, length);
	bool right =
		got < 0 || ((size_t)got == length && memcmp(bytes, bytes + length, length) == 0);
	free(bytes);
	if (!right)
		fail_msg("inode %ju has other bytes at %ju", (uintmax_t)ino, (uintmax_t)offset);
	return (int)MIN(got, 0);
}

void rig_expect(struct rig *rig, const char *name, size_t length, uint64_t seed)
{
	assert_int_equal(rig_read(rig, rig_find(rig, name), 0, length, seed), 0);
}

static uint64_t summed_bytes;

static int add_segment(const char *path, const struct stat *status, UNUSED int type,
		       UNUSED struct FTW *walk)
{
	summed_bytes += strstr(path, ".seg") ? (uint64_t)status->st_size : 0;
	return 0;
}

uint64_t rig_segment_bytes(const struct rig *rig)
{
	summed_bytes = 0;
	assert_int_equal(nftw(rig->store, add_segment, 4, FTW_PHYS), 0);
	return summed_bytes;
}
