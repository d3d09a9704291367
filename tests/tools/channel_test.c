/* channel_test MOUNTPOINT, as root: the control channel of a test's own mount, treated badly. */
#include "tests/unit/support/unit.h"

#include <errno.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "fs/control/client.h"

enum { NOBODY = 65534, CROWD = 200 };

static struct mount mount;
static struct sockaddr_un address;
static socklen_t address_length = sizeof address;

static void assert_answers(void)
{
	json_t *report = NULL;
	struct error error;
	assert_int_equal(client_call(&mount, "stat", "", NULL, &report, &error), 0);
	assert_true(control_number(report, "pid") > 0);
	json_decref(report);
}

static struct client greeted(void)
{
	struct client client = {.fd = socket(AF_UNIX, SOCK_SEQPACKET, 0)};
	assert_int_equal(connect(client.fd, (struct sockaddr *)&address, address_length), 0);
	json_t *greeting = NULL;
	struct error error;
	assert_int_equal(client_receive(&client, CLIENT_PATIENCE_MS, &greeting, &error), 0);
	json_decref(greeting);
	return client;
}

static int outcome(struct client client, const void *request, size_t length)
{
	assert_int_equal(send(client.fd, request, length, MSG_NOSIGNAL), length);
	json_t *answer = NULL;
	struct error error;
	int result = client_await(&client, CLIENT_PATIENCE_MS, NULL, &answer, &error);
	json_decref(answer);
	client_close(&client);
	return result;
}

#define OUTCOME(literal) outcome(greeted(), literal, sizeof(literal) - 1)

static void malformed_requests_are_refused(UNUSED void **state)
{
	assert_int_equal(OUTCOME(""), -EPROTO);
	assert_int_equal(OUTCOME("stat"), -EPROTO);
	assert_int_equal(OUTCOME("\0"), -EOPNOTSUPP);
	assert_int_equal(OUTCOME("\xff\xfe%n%s\0"), -EOPNOTSUPP);
	assert_int_equal(OUTCOME("where\0"), -EINVAL);
	assert_int_equal(OUTCOME("where\0-1"), -EINVAL);
	assert_int_equal(OUTCOME("pin\0"
				 "9999999999999999999"),
			 -ESTALE);
	assert_int_equal(OUTCOME("snapshot\0relative"), -EINVAL);
	assert_int_equal(OUTCOME("set\0dram=\"\xc3"), -EINVAL);

	static char large[4 * CONTROL_MAX_REQUEST_BYTES] = "set";
	memset(large + sizeof "set", 'x', sizeof large - sizeof "set");
	assert_int_equal(outcome(greeted(), large, sizeof large), -EPROTO);
	assert_int_equal(outcome(greeted(), large, CONTROL_MAX_REQUEST_BYTES - 1), -EINVAL);
	assert_answers();
}

static void silent_strangers_crowd_out_only_each_other(UNUSED void **state)
{
	struct client patient = greeted(), crowd[CROWD];
	assert_int_equal(seteuid(NOBODY), 0);
	for (unsigned i = 0; i < CROWD; i++)
		crowd[i] = greeted();
	assert_int_equal(seteuid(0), 0);
	assert_answers();
	assert_int_equal(outcome(patient, "drain", sizeof "drain"), 0);
	/* It is who connected that counts, not who sends. */
	assert_int_equal(outcome(crowd[CROWD - 1], "drain", sizeof "drain"), -EPERM);
	for (unsigned i = 0; i < CROWD - 1; i++)
		client_close(&crowd[i]);
}

static void clients_may_leave_or_never_read(UNUSED void **state)
{
	static const char *const verbs[] = {"stat", "drain", "scrub", "trace", "await-end"};
	struct client deaf[CROWD];
	for (unsigned i = 0; i < CROWD; i++) {
		const char *verb = verbs[i % COUNT_OF(verbs)];
		deaf[i] = greeted();
		assert_true(send(deaf[i].fd, verb, strlen(verb) + 1, 0) > 0);
		if (i % 2)
			client_close(&deaf[i]);
	}
	assert_answers();
	for (unsigned i = 0; i < CROWD; i++)
		client_close(&deaf[i]);
}

static void a_stranger_with_the_right_name_is_not_believed(UNUSED void **state)
{
	int listeners[16];
	assert_int_equal(seteuid(NOBODY), 0);
	for (unsigned i = 0; i < COUNT_OF(listeners); i++) {
		char name[64];
		snprintf(name, sizeof name, CONTROL_NAME_PREFIX "%u", major(mount.device),
			 minor(mount.device), i);
		struct sockaddr_un similar;
		socklen_t length = control_address(name, &similar);
		listeners[i] = socket(AF_UNIX, SOCK_SEQPACKET, 0);
		assert_int_equal(bind(listeners[i], (struct sockaddr *)&similar, length), 0);
		assert_int_equal(listen(listeners[i], 1), 0);
	}
	assert_int_equal(seteuid(0), 0);
	assert_answers();
	for (unsigned i = 0; i < COUNT_OF(listeners); i++)
		close(listeners[i]);
}

int main(int argc, char **argv)
{
	struct error error = {"usage: channel_test MOUNTPOINT"};
	struct client client;
	if (argc != 2 || mount_find(argv[1], &mount, &error) ||
	    client_request(&client, &mount, "stat", "", &error) ||
	    getpeername(client.fd, (struct sockaddr *)&address, &address_length) != 0) {
		fprintf(stderr, "%s\n", error.text);
		return 1;
	}
	client_close(&client);
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(malformed_requests_are_refused),
		cmocka_unit_test(silent_strangers_crowd_out_only_each_other),
		cmocka_unit_test(clients_may_leave_or_never_read),
		cmocka_unit_test(a_stranger_with_the_right_name_is_not_believed),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
