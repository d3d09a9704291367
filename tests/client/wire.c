/* A client that speaks the protocol itself, badly, gets no more than its descriptor allows. */
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "fs/handover/handle_table.h"
#include "fs/wire/descriptor.h"
#include "fs/wire/wire.h"
#include "tests/client/cases.h"
#include "tests/unit/support/dice.h"

struct peer {
	int fd, memory_fd;
	uint64_t ino;
	struct wire_attachment attachment;
	struct mailbox *mailbox;
};

static int redeem(const struct wire_attachment *attachment, uint64_t ticket)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	size_t length = strlen(attachment->socket);
	memcpy(address.sun_path + 1, attachment->socket, length);
	int connection = socket(AF_UNIX, SOCK_SEQPACKET, 0), fd;
	struct wire_token token = {attachment->token.handle, ticket};
	assert_int_equal(connect(connection, (struct sockaddr *)&address,
				 (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length)),
			 0);
	assert_int_equal(send(connection, &token, sizeof token, MSG_NOSIGNAL), sizeof token);
	receive_with_descriptor(connection, &(char){0}, 1, 0, &fd);
	close(connection);
	return fd;
}

static struct peer join(const char *name, int flags)
{
	struct peer peer = {.fd = open(name, flags)};
	struct stat status;
	assert_int_equal(fstat(peer.fd, &status), 0);
	peer.ino = status.st_ino;
	peer.attachment = (struct wire_attachment){.magic = WIRE_MAGIC, .device = status.st_dev};
	assert_int_equal(ioctl(peer.fd, WIRE_ATTACH, &peer.attachment), 0);
	peer.memory_fd = redeem(&peer.attachment, peer.attachment.ticket);
	peer.mailbox = mmap(NULL, sizeof *peer.mailbox, PROT_READ | PROT_WRITE, MAP_SHARED,
			    peer.memory_fd, 0);
	assert_ptr_not_equal(peer.mailbox, MAP_FAILED);
	return peer;
}

static void leave(const struct peer *peer)
{
	munmap(peer->mailbox, sizeof *peer->mailbox);
	close(peer->memory_fd);
	close(peer->fd);
}

static struct wire_request request_of(const struct peer *peer, enum wire_operation operation)
{
	return (struct wire_request){.operation = (uint16_t)operation,
				     .length = 1,
				     .token = peer->attachment.token,
				     .ino = peer->ino};
}

static struct wire_answer ask(const struct peer *peer, struct wire_request request)
{
	struct mailbox *mailbox = peer->mailbox;
	mailbox->request = request;
	mailbox->client_sleeps = true;
	uint32_t number = ++mailbox->posted;
	wire_wake(&mailbox->posted);
	for (uint32_t seen; (seen = mailbox->answered) != number;) {
		assert_false(mailbox->is_closed);
		wire_sleep(&mailbox->answered, seen, MILLISECOND);
	}
	return mailbox->answer;
}

static uint64_t make_text(const char *name)
{
	int fd = make_file(name, O_WRONLY);
	struct stat status;
	assert_int_equal(write(fd, name, strlen(name)), strlen(name));
	assert_int_equal(fstat(fd, &status), 0);
	close(fd);
	return status.st_ino;
}

static void a_token_gives_its_handles_access(UNUSED void **state)
{
	uint64_t private = make_text("private");
	make_text("file");
	struct peer reader = join("file", O_RDONLY), writer = join("file", O_WRONLY);
	assert_int_equal(ask(&reader, request_of(&reader, WIRE_READ)).result, 1);
	assert_int_equal(ask(&reader, request_of(&reader, WIRE_WRITE)).outcome,
			 OUTCOME_STALE_TOKEN);
	assert_int_equal(ask(&writer, request_of(&writer, WIRE_READ)).outcome, OUTCOME_STALE_TOKEN);

	struct wire_request request = request_of(&reader, WIRE_WRITE);
	request.token.handle |= HANDLE_WRITES;
	assert_int_equal(ask(&reader, request).outcome, OUTCOME_STALE_TOKEN);
	request.token.handle = writer.attachment.token.handle;
	assert_int_equal(ask(&reader, request).outcome, OUTCOME_STALE_TOKEN);
	request = request_of(&writer, WIRE_WRITE);
	request.ino = private;
	assert_int_equal(ask(&writer, request).outcome, OUTCOME_STALE_TOKEN);
	assert_int_equal(redeem(&reader.attachment, reader.attachment.ticket + 1), -1);
	assert_fails(ftruncate(reader.memory_fd, 0), EPERM);

	/* The kernel tells of a close a moment later. */
	request = request_of(&reader, WIRE_SYNC);
	leave(&reader);
	for (int tries = 0; ask(&writer, request).outcome != OUTCOME_STALE_TOKEN; tries++) {
		assert_true(tries < 5000);
		usleep(1000);
	}
	leave(&writer);
	assert_string_equal(contents("file"), "file");
	assert_string_equal(contents("private"), "private");
}

static atomic_bool scribbles;

__attribute__((no_sanitize("thread"))) static void *scribble(void *context)
{
	struct mailbox *mailbox = context;
	struct dice dice = {7};
	while (scribbles) {
		((volatile uint8_t *)mailbox->data)[roll(&dice, 2 * PAGE)]++;
		if (roll(&dice, 4000) == 0)
			((volatile uint32_t *)&mailbox->request.length)[0] =
				(uint32_t)roll(&dice, 1ULL << roll(&dice, 32));
	}
	return NULL;
}

/* The store is checked afterwards, which would find a record whose checksum is not its data's. */
static void garbage_harms_nobody_else(UNUSED void **state)
{
	make_text("private");
	make_text("file");
	struct peer peer = join("file", O_RDWR), other = join("private", O_RDWR);
	struct dice dice = {1};
	pthread_t thread;
	scribbles = true;
	assert_int_equal(pthread_create(&thread, NULL, scribble, peer.mailbox), 0);
	unsigned done = 0;
	for (int round = 0; round < 5000; round++) {
		struct wire_request request =
			request_of(&peer, (enum wire_operation)roll(&dice, 6));
		request.flags = (uint16_t)roll(&dice, 64);
		request.length = (uint32_t)roll(&dice, 2 * PAGE);
		request.offset = roll_bits(&dice) >> roll(&dice, 64);
		for (uint64_t flips = roll(&dice, 3); flips; flips--)
			((uint8_t *)&request)[roll(&dice, sizeof request)] ^= 1U << roll(&dice, 8);
		if (request.operation == WIRE_LEAVE)
			continue;
		struct wire_answer answer = ask(&peer, request);
		if (answer.outcome >= OUTCOME_ARM_FIRST)
			lseek(peer.fd, WIRE_ARMING_OFFSET, SEEK_DATA);
		done += answer.outcome == OUTCOME_DONE && answer.result > 0;
	}
	scribbles = false;
	pthread_join(thread, NULL);
	assert_true(done > 100);
	for (int round = 0; round < 5000; round++) {
		((volatile uint8_t *)peer.mailbox)[roll(&dice, offsetof(struct mailbox, data))] =
			(uint8_t)roll(&dice, 256);
		wire_wake(&peer.mailbox->posted);
	}
	assert_int_equal(ask(&other, request_of(&other, WIRE_READ)).result, 1);
	assert_string_equal(contents("private"), "private");
	leave(&peer);
	leave(&other);
}

static void a_stopped_or_killed_client_holds_nobody_up(UNUSED void **state)
{
	int fd = make_file("file", O_WRONLY | O_APPEND);
	for (unsigned round = 0; round < 20; round++) {
		long before = size_of(fd);
		pid_t child = fork();
		while (child == 0)
			if (write(fd, "12345678", 8) != 8)
				_exit(1);
		while (size_of(fd) == before)
			usleep(round * 20);
		kill(child, SIGSTOP);
		assert_int_equal(write(fd, "12345678", 8), 8);
		assert_memory_equal(contents("file"), "1234567812345678", 16);
		kill(child, SIGKILL);
		waitpid(child, NULL, 0);
		assert_int_equal(ftruncate(fd, 0), 0);
	}
	close(fd);
}

int run_wire(void)
{
	const struct CMUnitTest cases[] = {
		cmocka_unit_test(a_token_gives_its_handles_access),
		cmocka_unit_test(garbage_harms_nobody_else),
		cmocka_unit_test(a_stopped_or_killed_client_holds_nobody_up),
	};
	return cmocka_run_group_tests(cases, NULL, NULL);
}
