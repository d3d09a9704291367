#include "tests/crash/tamper.h"

#include <fcntl.h>
#include <ftw.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "meta/util/checksum.h"

const char *store_file(const struct rig *rig, const char *name, char path[PATH_MAX])
{
	assert_true(snprintf(path, PATH_MAX, "%s/%s", rig->store, name) < PATH_MAX);
	return path;
}

static struct image load(const char *path)
{
	struct stat status;
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	assert_int_equal(fstat(fd, &status), 0);
	struct image image = {must_realloc(NULL, (size_t)status.st_size), (size_t)status.st_size};
	assert_int_equal(read(fd, image.bytes, image.length), image.length);
	close(fd);
	return image;
}

struct image image_load(const struct rig *rig, const char *name)
{
	char path[PATH_MAX];
	return load(store_file(rig, name, path));
}

void image_save(const struct rig *rig, const char *name, struct image image)
{
	char path[PATH_MAX];
	int fd = open(store_file(rig, name, path), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	assert_int_equal(write(fd, image.bytes, image.length), image.length);
	assert_int_equal(ftruncate(fd, (off_t)image.length), 0);
	close(fd);
}

void remove_file(const struct rig *rig, const char *name)
{
	char path[PATH_MAX];
	assert_int_equal(unlink(store_file(rig, name, path)), 0);
}

void copy_tree(const struct rig *rig, const char *from, const char *to)
{
	char source[PATH_MAX];
	char target[PATH_MAX];
	if (access(store_file(rig, to, target), F_OK) == 0)
		scratch_remove(strdup(target));
	const char *words[] = {"cp", "-a", store_file(rig, from, source), target, NULL};
	pid_t child;
	int status;
	assert_int_equal(posix_spawnp(&child, "cp", NULL, NULL, (char **)words, environ), 0);
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, 0);
}

void flip_bits(const struct rig *rig, const char *name, uint64_t offset, uint8_t bits)
{
	char path[PATH_MAX];
	uint8_t byte;
	int fd = open(store_file(rig, name, path), O_RDWR | O_CLOEXEC);
	assert_int_equal(pread(fd, &byte, 1, (off_t)offset), 1);
	byte ^= bits;
	assert_int_equal(pwrite(fd, &byte, 1, (off_t)offset), 1);
	close(fd);
}

uint64_t find_noise(const struct rig *rig, const char *name, uint64_t start, uint64_t seed,
		    uint64_t offset)
{
	uint8_t noise[32];
	noise_at(seed, offset, noise, sizeof noise);
	struct image image = image_load(rig, name);
	const uint8_t *found =
		memmem(image.bytes + start, image.length - start, noise, sizeof noise);
	assert_non_null(found);
	uint64_t at = (uint64_t)(found - image.bytes);
	free(image.bytes);
	return at;
}

static uint64_t digest;

static int add_to_digest(const char *path, UNUSED const struct stat *status, int type,
			 UNUSED struct FTW *walk)
{
	struct image image = type == FTW_F ? load(path) : (struct image){0};
	digest += checksum(image.bytes, image.length, checksum(path, strlen(path), 0));
	free(image.bytes);
	return 0;
}

uint64_t rig_digest(const struct rig *rig)
{
	digest = 0;
	assert_int_equal(nftw(rig->directory, add_to_digest, 8, FTW_PHYS), 0);
	return digest;
}

void expect_refusal(struct rig *rig, const char *phrase)
{
	uint64_t before = rig_digest(rig);
	assert_true(rig_try_mount(rig) < 0);
	assert_mentions(rig->error.text, phrase);
	assert_int_equal(rig_digest(rig), before);
}
