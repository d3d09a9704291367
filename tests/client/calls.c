/* Each call means what the system call means. */
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/uio.h>

#include "meta/util/base.h"
#include "tests/client/cases.h"

enum { WRITERS = 4, RECORDS = 500, NOAPPEND_FLAG = 0x20 };

static void offsets_move_as_usual(UNUSED void **state)
{
	long writes = counter("writes"), reads = counter("reads");
	int fd = make_file("file", O_RDWR);
	char text[16] = "";
	errno = EDOM;
	assert_int_equal(write(fd, "abc", 3), 3);
	assert_int_equal(errno, EDOM);
	assert_int_equal(writev(fd, (struct iovec[]){{(char *)"d", 1}, {0}, {(char *)"ef", 2}}, 3),
			 3);
	assert_int_equal(pwrite(fd, "X", 1, 1), 1);
	assert_int_equal(lseek(fd, 0, SEEK_CUR), 6);
	assert_int_equal(pread(fd, text, 10, 0), 6);
	assert_string_equal(text, "aXcdef");
	assert_int_equal(pread(fd, text, 10, 100), 0);
	assert_int_equal(pwrite(fd, "end", 3, PAGE), 3);
	assert_int_equal(lseek(fd, 2, SEEK_SET), 2);
	assert_int_equal(readv(fd, (struct iovec[]){{text, 1}, {text + 1, 4}}, 2), 5);
	assert_string_equal(text, "cdef");
	assert_int_equal(lseek(fd, PAGE - 7, SEEK_CUR), PAGE);
	assert_int_equal(read(fd, text, 10), 3);
	assert_int_equal(read(fd, text, 10), 0);
	assert_int_equal(lseek(fd, 0, SEEK_CUR), PAGE + 3);
	assert_rise("writes", writes, 3);
	assert_rise("reads", reads, 3);
	close(fd);
}

static void appends_go_to_the_end(UNUSED void **state)
{
	long writes = counter("writes");
	int fd = make_file("file", O_WRONLY);
	struct iovec part = {(char *)"!", 1};
	assert_int_equal(write(fd, "abc", 3), 3);
	assert_int_equal(pwritev2(fd, &part, 1, 0, RWF_APPEND), 1);
	assert_int_equal(fcntl(fd, F_SETFL, O_APPEND), 0);
	assert_int_equal(pwrite(fd, "d", 1, 0), 1);
	assert_int_equal(lseek(fd, 0, SEEK_CUR), 3);
	assert_int_equal(write(fd, "ef", 2), 2);
	assert_int_equal(lseek(fd, 0, SEEK_CUR), 7);
	assert_rise("writes", writes, 4);
	bool is_known = pwritev2(fd, &part, 1, 5, NOAPPEND_FLAG) == 1;
	assert_string_equal(contents("file"), is_known ? "abc!d!f" : "abc!def");
	close(fd);
}

static void errors_are_the_kernels(UNUSED void **state)
{
	int writer = make_file("file", O_WRONLY), reader = open("file", O_RDONLY);
	int path = open("file", O_PATH);
	char byte;
	assert_int_equal(write(writer, "a", 1), 1);
	assert_int_equal(read(reader, &byte, 1), 1);
	assert_fails(read(writer, &byte, 1), EBADF);
	assert_fails(write(reader, "b", 1), EBADF);
	assert_fails(read(path, &byte, 1), EBADF);
	assert_fails(pwrite(writer, "b", 1, -1), EINVAL);
	assert_fails(pwrite(writer, "bc", 2, INT64_MAX - 1), EINVAL);
	assert_fails(writev(writer, &(struct iovec){NULL, 1}, 1), EFAULT);
	assert_fails(pwritev2(writer, &(struct iovec){&byte, 1}, 1, 0, 1 << 29), EOPNOTSUPP);
	close(writer);
	assert_fails(write(writer, "b", 1), EBADF);
	assert_fails(fsync(writer), EBADF);
	assert_string_equal(contents("file"), "a");
	close(reader);
	close(path);
}

static void an_unseen_close_is_noticed(UNUSED void **state)
{
	int fd = make_file("file", O_RDWR), keeper = dup(fd);
	assert_int_equal(write(fd, "a", 1), 1);
	syscall(SYS_close, fd);
	assert_int_equal(make_file("other", O_RDWR), fd);
	assert_int_equal(write(fd, "b", 1), 1);
	syscall(SYS_close, fd);
	assert_int_equal(open("other", O_RDONLY), fd);
	assert_fails(write(fd, "c", 1), EBADF);
	assert_string_equal(contents("file"), "a");
	assert_string_equal(contents("other"), "b");
	close(fd);
	close(keeper);
}

static void locks_stay(UNUSED void **state)
{
	int fd = make_file("file", O_RDWR);
	struct flock lock = {.l_type = F_WRLCK};
	assert_int_equal(fcntl(fd, F_SETLK, &lock), 0);
	assert_int_equal(write(fd, "a", 1), 1);
	assert_int_equal(fsync(fd), 0);
	pid_t child = fork();
	if (child == 0)
		_exit(fcntl(fd, F_SETLK, &lock) == 0);
	await_success(child);
	close(fd);
}

static int shared_fd;

static void *write_records(void *context)
{
	uint32_t first = *(uint32_t *)context * RECORDS + 1;
	for (uint32_t record = first; record < first + RECORDS; record++)
		if (write(shared_fd, &record, sizeof record) != sizeof record)
			abort();
	return NULL;
}

static void assert_each_record_once(uint32_t count)
{
	bool *seen = calloc(count + 1, sizeof *seen);
	FILE *file = fopen("file", "r");
	uint32_t found = 0;
	for (uint32_t record; fread(&record, sizeof record, 1, file) == 1; found++) {
		assert_in_range(record, 1, count);
		assert_false(seen[record]);
		seen[record] = true;
	}
	assert_int_equal(found, count);
	fclose(file);
	free(seen);
}

static void write_from_threads_and_children(int flags)
{
	static uint32_t numbers[2 * WRITERS] = {0, 1, 2, 3, 4, 5, 6, 7};
	long writes = counter("writes");
	pthread_t threads[WRITERS];
	pid_t children[WRITERS];
	shared_fd = make_file("file", O_WRONLY | flags);
	for (int i = 0; i < WRITERS; i++)
		if ((children[i] = fork()) == 0)
			_exit(write_records(&numbers[i]) != NULL);
	for (int i = 0; i < WRITERS; i++)
		assert_int_equal(
			pthread_create(&threads[i], NULL, write_records, &numbers[WRITERS + i]), 0);
	for (int i = 0; i < WRITERS; i++) {
		pthread_join(threads[i], NULL);
		await_success(children[i]);
	}
	assert_each_record_once(2 * WRITERS * RECORDS);
	assert_rise("writes", writes, 2 * WRITERS * RECORDS);
	close(shared_fd);
}

static void a_descriptor_can_be_shared(UNUSED void **state)
{
	write_from_threads_and_children(0);
	write_from_threads_and_children(O_APPEND);
}

static volatile sig_atomic_t handled;

static void write_from_handler(UNUSED int number)
{
	handled += write(shared_fd, "h", 1) == 1;
}

static void a_signal_handler_can_write(UNUSED void **state)
{
	shared_fd = make_file("file", O_WRONLY | O_APPEND);
	signal(SIGALRM, write_from_handler);
	setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
	long written = 0;
	for (; handled < 50; written++)
		assert_int_equal(write(shared_fd, "m", 1), 1);
	setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
	assert_int_equal(size_of(shared_fd), written + handled);
	close(shared_fd);
}

static void the_size_limit_holds(UNUSED void **state)
{
	int fd = make_file("file", O_WRONLY);
	pid_t child = fork();
	if (child == 0) {
		signal(SIGXFSZ, SIG_IGN);
		_exit(write(fd, "ab", 2) != 2 || setrlimit(RLIMIT_FSIZE, &(struct rlimit){3, 3}) ||
		      write(fd, "cd", 2) != 1 || write(fd, "e", 1) != -1 || errno != EFBIG);
	}
	await_success(child);
	assert_string_equal(contents("file"), "abc");
	close(fd);
}

static void a_write_drops_setuid(UNUSED void **state)
{
	int fd = make_file("file", O_WRONLY);
	assert_int_equal(write(fd, "ab", 2), 2);
	assert_int_equal(fchmod(fd, 04777), 0);
	pid_t child = fork();
	if (child == 0)
		_exit((geteuid() == 0 && setuid(65534)) || pwrite(fd, "c", 1, 0) != 1);
	await_success(child);
	struct stat status;
	assert_int_equal(fstat(fd, &status), 0);
	assert_int_equal(status.st_mode & 07777, 0777);
	close(fd);
}

static void a_large_call_takes_the_kernel(UNUSED void **state)
{
	long fallbacks = counter("fallbacks_unusual");
	char *bytes = calloc(3, MIB);
	int fd = make_file("file", O_RDWR | O_APPEND);
	assert_int_equal(write(fd, "a", 1), 1);
	assert_int_equal(write(fd, bytes, 3 * MIB), 3 * MIB);
	long writes = counter("writes");
	assert_int_equal(write(fd, "b", 1), 1);
	assert_rise("writes", writes, 1);
	assert_int_equal(pread(fd, bytes, 3 * MIB, 2), 3 * MIB);
	assert_int_equal(bytes[3 * MIB - 1], 'b');
	assert_rise("fallbacks_unusual", fallbacks, 1);
	free(bytes);
	close(fd);
}

int run_calls(void)
{
	const struct CMUnitTest cases[] = {
		cmocka_unit_test(offsets_move_as_usual),
		cmocka_unit_test(appends_go_to_the_end),
		cmocka_unit_test(errors_are_the_kernels),
		cmocka_unit_test(an_unseen_close_is_noticed),
		cmocka_unit_test(locks_stay),
		cmocka_unit_test(a_descriptor_can_be_shared),
		cmocka_unit_test(a_signal_handler_can_write),
		cmocka_unit_test(the_size_limit_holds),
		cmocka_unit_test(a_write_drops_setuid),
		cmocka_unit_test(a_large_call_takes_the_kernel),
	};
	return cmocka_run_group_tests(cases, NULL, NULL);
}
