/* Files for tests to work on. A mapping that a failed test left would keep the mount busy. */
#include <sys/mman.h>
#include <sys/random.h>

#include "tests/kernel/cases/cases.h"

static struct {
	void *start;
	size_t length;
} mappings[4];
static size_t mapping_count;

unsigned char *map_file(const char *path, size_t length)
{
	int fd = open_file(path, O_RDWR);
	void *start = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	assert_ptr_not_equal(start, MAP_FAILED);
	assert_true(mapping_count < COUNT_OF(mappings));
	mappings[mapping_count].start = start;
	mappings[mapping_count++].length = length;
	ok(close(fd));
	return start;
}

void unmap_files(void)
{
	for (; mapping_count; mapping_count--)
		munmap(mappings[mapping_count - 1].start, mappings[mapping_count - 1].length);
}

void make_noise_file(const char *path, size_t length)
{
	static unsigned char noise[CHUNK];
	int fd = open_file(path, O_WRONLY | O_CREAT | O_TRUNC);

	for (size_t done = 0; done < length; done += sizeof noise) {
		size_t part = MIN(sizeof noise, length - done);

		assert_int_equal(getrandom(noise, part, 0), part);
		assert_int_equal(write(fd, noise, part), part);
	}
	ok(close(fd));
}
