/* Workloads on many files. One job each. */
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/bench/load.h"

struct path {
	char text[64];
};

static void make_directory(const char *name)
{
	if (mkdir(name, 0755) && errno != EEXIST)
		must(-1, name);
}

/* Names come in no order, as real ones do. The odd multiplier keeps them distinct. */
static struct path file_in(const char *directory, uint64_t number)
{
	struct path path;

	snprintf(path.text, sizeof path.text, "%.32s/%016" PRIx64, directory,
		 number * 0x9e3779b97f4a7c15U);
	return path;
}

static struct path directory_of(const struct job *job, uint64_t number)
{
	struct path path;

	snprintf(path.text, sizeof path.text, "%" PRIu64, number / job->settings->per_directory);
	return path;
}

static struct path file_numbered(const struct job *job, uint64_t number)
{
	struct path directory = directory_of(job, number);

	return file_in(directory.text, number);
}

static int create(const struct path *path)
{
	return (int)must(open(path->text, O_WRONLY | O_CREAT | O_EXCL, 0644), path->text);
}

static void open_maildir(struct job *job)
{
	make_directory("tmp");
	make_directory("new");
	job->fd = (int)must(open("new", O_RDONLY | O_DIRECTORY), "new");
}

static void deliver(struct job *job, uint64_t number)
{
	struct path draft = file_in("tmp", number), delivered = file_in("new", number);
	int fd = create(&draft);

	write_whole(fd, payload(job), PAGE_BYTES, 0);
	must(fsync(fd), "fsync");
	must(close(fd), "close");
	must(rename(draft.text, delivered.text), "rename");
	must(fsync(job->fd), "fsync of the directory");
}

static void create_file(struct job *job, uint64_t number)
{
	struct path directory = directory_of(job, number), path = file_numbered(job, number);

	if (job->done == 0 || number % job->settings->per_directory == 0)
		make_directory(directory.text);
	must(close(create(&path)), "close");
}

/* A prime stride visits no file twice, so the kernel's cache answers none. */
static void stat_file(struct job *job, uint64_t number)
{
	struct path path = file_numbered(job, number * 2654435761U % job->settings->range);
	struct stat status;

	must(stat(path.text, &status), path.text);
}

static void unlink_file(struct job *job, uint64_t number)
{
	struct path path = file_numbered(job, number);

	must(unlink(path.text), path.text);
}

static void poll_spool(struct job *job, uint64_t number)
{
	struct path path = file_in("0", ~number);

	(void)job;
	must(close(create(&path)), "close");

	DIR *listing = opendir("0");

	if (!listing)
		err(1, "opendir");
	while (readdir(listing))
		;
	closedir(listing);
	must(unlink(path.text), path.text);
}

const struct workload name_workloads[] = {
	{"maildir", "create, write 4 KiB, fsync, rename, fsync the directory", open_maildir,
	 deliver, NULL},
	{"create", "create empty files", NULL, create_file, NULL},
	{"stat", "stat those files, scattered", NULL, stat_file, NULL},
	{"unlink", "remove those files", NULL, unlink_file, NULL},
	{"poll", "make a file in the first directory, list that, remove the file", NULL, poll_spool,
	 NULL},
	{0},
};
