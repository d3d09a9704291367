#include "tests/mount/posix/posix.h"

long succeeded(long result, const char *call, const char *file, int line)
{
	if (result < 0) {
		print_error("%s: %s\n", call, strerror(errno));
		_fail(file, line);
	}
	return result;
}

void failed_with(long result, int error, const char *call, const char *file, int line)
{
	if (result < 0 && errno == error)
		return;
	print_error("%s: got %s, expected %s\n", call,
		    result < 0 ? strerrorname_np(errno) : "success", strerrorname_np(error));
	_fail(file, line);
}

int open_file(const char *path, int flags)
{
	return (int)ok(open(path, flags | O_CLOEXEC, 0666));
}

void make_file(const char *path, const char *text)
{
	int fd = open_file(path, O_WRONLY | O_CREAT | O_TRUNC);

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	ok(close(fd));
}

void expect_text(const char *path, const char *text)
{
	char found[256] = "";
	int fd = open_file(path, O_RDONLY);

	assert_int_equal(ok(read(fd, found, sizeof found - 1)), strlen(text));
	ok(close(fd));
	assert_string_equal(found, text);
}

int64_t nanoseconds(struct timespec time)
{
	return time.tv_sec * 1000000000 + time.tv_nsec;
}

static struct stat status_at(int directory, const char *path)
{
	int flags = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH;
	struct stat cached, fresh;
	struct statx forced;

	ok(fstatat(directory, path, &cached, flags));
	ok(statx(directory, path, flags | AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, &forced));
	ok(fstatat(directory, path, &fresh, flags));
	assert_int_equal(cached.st_mode, fresh.st_mode);
	assert_int_equal(cached.st_nlink, fresh.st_nlink);
	assert_int_equal(cached.st_uid, fresh.st_uid);
	assert_int_equal(cached.st_gid, fresh.st_gid);
	assert_int_equal(cached.st_size, fresh.st_size);
	assert_int_equal(nanoseconds(cached.st_atim), nanoseconds(fresh.st_atim));
	assert_int_equal(nanoseconds(cached.st_mtim), nanoseconds(fresh.st_mtim));
	assert_int_equal(nanoseconds(cached.st_ctim), nanoseconds(fresh.st_ctim));
	return cached;
}

struct stat status_of(const char *path)
{
	return status_at(AT_FDCWD, path);
}

struct stat status_of_fd(int fd)
{
	return status_at(fd, "");
}

unsigned permissions_of(const char *path)
{
	return status_of(path).st_mode & ALLPERMS;
}

struct model *model_create(void)
{
	static struct model model;

	memset(&model, 0, sizeof model);
	model.fd = open_file("file", O_RDWR | O_CREAT | O_EXCL);
	return &model;
}

const unsigned char *model_fill(struct model *model, size_t offset, size_t length)
{
	static _Alignas(PAGE) unsigned char fresh[sizeof model->bytes];
	static unsigned seed = 1;

	assert_true(offset + length <= sizeof model->bytes);
	for (size_t i = 0; i < length; i++)
		fresh[i] = (unsigned char)(1 + rand_r(&seed) % 16);
	memcpy(model->bytes + offset, fresh, length);
	if (model->size < offset + length)
		model->size = offset + length;
	return fresh;
}

void model_write(struct model *model, size_t offset, size_t length)
{
	const unsigned char *bytes = model_fill(model, offset, length);

	assert_int_equal(ok(pwrite(model->fd, bytes, length, (off_t)offset)), length);
}

void model_truncate(struct model *model, size_t size)
{
	ok(ftruncate(model->fd, (off_t)size));
	memset(model->bytes + size, 0, sizeof model->bytes - size);
	model->size = size;
}

void model_check_through(const struct model *model, int fd)
{
	static _Alignas(PAGE) unsigned char found[sizeof model->bytes + PAGE];

	assert_int_equal(ok(pread(fd, found, sizeof found, 0)), model->size);
	for (size_t i = 0; i < model->size; i++)
		if (found[i] != model->bytes[i])
			fail_msg("byte %zu of %zu is %u, expected %u", i, model->size, found[i],
				 model->bytes[i]);
}

void model_check(const struct model *model)
{
	char path[32];

	snprintf(path, sizeof path, "/proc/self/fd/%d", model->fd);

	int direct = open_file(path, O_RDONLY | O_DIRECT);

	model_check_through(model, model->fd);
	model_check_through(model, direct);
	drain();
	model_check_through(model, direct);
	assert_int_equal(status_of_fd(direct).st_size, model->size);
	ok(close(direct));
}
