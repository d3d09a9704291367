#include "fs/control/client.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* A mount appears a moment before its daemon listens. */
enum { CONNECT_TRIES = 100, CONNECT_PAUSE_US = 20 * 1000, LISTENING_FLAG = 0x10000 };

void client_close(struct client *client)
{
	if (client->fd >= 0)
		close(client->fd);
	client->fd = -1;
}

int client_receive(struct client *client, int timeout_ms, json_t **message, struct error *error)
{
	struct pollfd wait = {.fd = client->fd, .events = POLLIN};
	if (TEMP_FAILURE_RETRY(poll(&wait, 1, timeout_ms)) == 0)
		return error_set(error, -ETIMEDOUT,
				 "the daemon (pid %d) does not answer; has it been stopped?",
				 client->daemon);
	ssize_t length = recv(client->fd, NULL, 0, MSG_PEEK | MSG_TRUNC);
	if (length <= 0)
		return error_set(error, -ECONNRESET,
				 "the daemon (pid %d) hung up before it had answered; see the "
				 "system log",
				 client->daemon);
	char *text = must_calloc(1, (size_t)length);
	length = recv(client->fd, text, (size_t)length, 0);
	json_t *received = json_loadb(text, (size_t)MAX(length, 0), 0, NULL);
	free(text);
	if (!received)
		return error_set(error, -EPROTO, "the daemon's answer is not JSON");
	if (!json_object_get(received, "error")) {
		*message = received;
		return 0;
	}
	int code = (int)control_number(received, "errno");
	error_format(error, "%s", control_string(received, "error"));
	json_decref(received);
	return code > 0 ? -code : -EIO;
}

static int read_greeting(struct client *client, struct error *error)
{
	json_t *greeting = NULL;
	int result = client_receive(client, CLIENT_PATIENCE_MS, &greeting, error);
	if (result)
		return result == -ECONNRESET ? -ENOENT : result;
	if (control_number(greeting, "protocol") != CONTROL_PROTOCOL)
		result = error_set(error, -EPROTO,
				   "the daemon is of another version; unmount with umount and "
				   "mount again");
	json_decref(greeting);
	return result;
}

/* -ENOENT unless the mount's owner answers there: anyone can listen on a name that looks right. */
static int try_name(struct client *client, const struct mount *mount, const char *name,
		    struct error *error)
{
	*client = (struct client){
		.fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)};
	if (client->fd < 0)
		return error_errno(error, -errno, "cannot make a socket");
	struct sockaddr_un address;
	socklen_t length = control_address(name, &address);
	struct ucred peer;
	socklen_t peer_length = sizeof peer;
	int result = -ENOENT;
	if (connect(client->fd, (struct sockaddr *)&address, length) == 0 &&
	    getsockopt(client->fd, SOL_SOCKET, SO_PEERCRED, &peer, &peer_length) == 0 &&
	    peer.uid == mount->owner) {
		client->daemon = peer.pid;
		result = read_greeting(client, error);
	}
	if (result)
		client_close(client);
	return result;
}

static int try_listeners(struct client *client, const struct mount *mount, struct error *error)
{
	FILE *sockets = fopen("/proc/net/unix", "re");
	if (!sockets)
		return error_errno(error, -EIO, "cannot read /proc/net/unix");
	char prefix[64], line[512], name[128];
	snprintf(prefix, sizeof prefix, CONTROL_NAME_PREFIX, major(mount->device),
		 minor(mount->device));
	int result = -ENOENT;
	unsigned flags = 0;
	while (result == -ENOENT && fgets(line, sizeof line, sockets))
		if (sscanf(line, "%*s %*s %*s %x %*s %*s %*s @%127s", &flags, name) == 2 &&
		    flags & LISTENING_FLAG && strncmp(name, prefix, strlen(prefix)) == 0)
			result = try_name(client, mount, name, error);
	fclose(sockets);
	return result;
}

static int connect_to(struct client *client, const struct mount *mount, struct error *error)
{
	for (unsigned i = 0; i < CONNECT_TRIES; i++) {
		int result = try_listeners(client, mount, error);
		if (result != -ENOENT)
			return result;
		if (mount_is_stale(mount->point))
			return mount_refuse_stale(mount->point, error);
		usleep(CONNECT_PAUSE_US);
	}
	return error_set(error, -ECONNREFUSED,
			 "cannot reach the daemon of %s: it has died, or is in another network "
			 "namespace, which nsenter --net enters",
			 mount->point);
}

int client_request(struct client *client, const struct mount *mount, const char *verb,
		   const char *argument, struct error *error)
{
	*client = (struct client){.fd = -1};
	char request[CONTROL_MAX_REQUEST_BYTES];
	int length = snprintf(request, sizeof request, "%s%c%s", verb, '\0', argument);
	if (length < 0 || (size_t)length >= sizeof request)
		return error_set(error, -E2BIG, "%.40s... is too long", argument);
	int result = connect_to(client, mount, error);
	if (!result && send(client->fd, request, (size_t)length, MSG_NOSIGNAL) < 0) {
		result = error_errno(error, -errno, "cannot ask the daemon of %s", mount->point);
		client_close(client);
	}
	return result;
}

int client_await(struct client *client, int timeout_ms, const struct client_events *events,
		 json_t **answer, struct error *error)
{
	for (*answer = NULL; !*answer;) {
		json_t *message = NULL;
		int result = client_receive(client, timeout_ms, &message, error);
		if (result)
			return result;
		*answer = json_incref(json_object_get(message, "result"));
		if (!*answer && events)
			events->handle(events->context, message);
		json_decref(message);
	}
	return 0;
}

int client_call(const struct mount *mount, const char *verb, const char *argument,
		const struct client_events *events, json_t **answer, struct error *error)
{
	struct client client;
	int result = client_request(&client, mount, verb, argument, error);
	if (result)
		return result;
	result = client_await(&client, CLIENT_FOREVER, events, answer, error);
	client_close(&client);
	return result;
}
