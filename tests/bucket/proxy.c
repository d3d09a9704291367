/*
 * s3_proxy SERVER_PORT RULES LOG: stands between a store and its server, on loopback. It prints its
 * own port, reads RULES for each request, and adds each request's first line to LOG. A rule is
 * NAME=NUMBER:
 *
 *	delay	milliseconds added to each request
 *	error	percent that are answered with 503 or 500, and not passed on
 *	drop	percent that lose their connection, and are not passed on
 *	cut	percent whose answer ends half-way
 *	lose	percent that are passed on, and lose their answer
 *	stall	percent that are answered two seconds late
 *	lax	1: a failed If-None-Match is answered with 200
 *	undeletable	1: a DELETE is denied
 *	moved	1: the bucket is in eu-west-3, as Amazon would say it
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "meta/util/checksum.h"

enum { HEAD_BYTES = 16 * 1024, RULES_BYTES = 256 };

static uint16_t server_port;
static const char *rules_path;
static int log_fd;

struct link {
	int client, server;
	int pipe[2];
	char rules[RULES_BYTES];
	char head[HEAD_BYTES];
};

static struct sockaddr_in loopback(uint16_t port)
{
	return (struct sockaddr_in){.sin_family = AF_INET,
				    .sin_port = htons(port),
				    .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static uint64_t number_after(const char *text, const char *name)
{
	const char *found = strcasestr(text, name);
	return found ? strtoull(found + strlen(name), NULL, 10) : 0;
}

static bool befalls(const struct link *link, const char *rule)
{
	static _Atomic uint64_t throws;
	uint64_t percent = number_after(link->rules, rule);
	return percent && checksum_pair(throws++, 0) % 100 < percent;
}

static void load_rules(struct link *link)
{
	int fd = open(rules_path, O_RDONLY | O_CLOEXEC);
	ssize_t length = fd < 0 ? 0 : read(fd, link->rules, RULES_BYTES - 1);
	link->rules[MAX(length, 0)] = 0;
	if (fd >= 0)
		close(fd);
}

/* Up to and including `end`, and not a byte more. */
static bool read_until(int fd, char text[HEAD_BYTES], const char *end)
{
	for (size_t used = 0; used < HEAD_BYTES - 1;) {
		ssize_t got = recv(fd, text + used, HEAD_BYTES - 1 - used, MSG_PEEK);
		if (got <= 0)
			return false;
		const char *found = memmem(text, used + (size_t)got, end, strlen(end));
		size_t length = found ? (size_t)(found - text) + strlen(end) - used : (size_t)got;
		if (recv(fd, text + used, length, MSG_WAITALL) != (ssize_t)length)
			return false;
		text[used += length] = 0;
		if (found)
			return true;
	}
	return false;
}

static bool send_text(int fd, const char *text)
{
	return send(fd, text, strlen(text), 0) == (ssize_t)strlen(text);
}

static bool relay(const struct link *link, int from, int to, uint64_t length)
{
	for (ssize_t held = 0; length; length -= (uint64_t)held) {
		held = splice(from, NULL, link->pipe[1], NULL, length, 0);
		if (held <= 0)
			return false;
		for (ssize_t left = held, sent; left; left -= sent)
			if ((sent = splice(link->pipe[0], NULL, to, NULL, (size_t)left, 0)) <= 0)
				return false;
	}
	return true;
}

static bool relay_chunks(struct link *link)
{
	for (uint64_t length = 1; length;) {
		if (!read_until(link->server, link->head, "\r\n") ||
		    !send_text(link->client, link->head))
			return false;
		length = strtoull(link->head, NULL, 16);
		if (!relay(link, link->server, link->client, length + 2))
			return false;
	}
	return true;
}

static bool refuse(const struct link *link, const char *status, const char *code)
{
	char body[128];
	int length = snprintf(body, sizeof body,
			      "<?xml version=\"1.0\"?><Error><Code>%s</Code></Error>", code);
	uint64_t unread = number_after(link->head, "\nContent-Length:");
	for (ssize_t got; unread; unread -= (uint64_t)got)
		if ((got = recv(link->client, NULL, unread, MSG_TRUNC)) <= 0)
			return false;
	return dprintf(link->client, "HTTP/1.1 %s\r\nContent-Length: %d\r\n\r\n%s", status, length,
		       body) > 0;
}

static bool pass_answer(struct link *link)
{
	do
		if (!read_until(link->server, link->head, "\r\n\r\n"))
			return false;
	while (strstr(link->head, "HTTP/1.1 100") == link->head);
	if (befalls(link, "lose="))
		return false;
	if (befalls(link, "stall="))
		sleep(2);
	char *status = strchr(link->head, ' ');
	if (status && strncmp(status, " 412", 4) == 0 && number_after(link->rules, "lax="))
		status[1] = '2', status[2] = status[3] = '0';
	uint64_t length = number_after(link->head, "\nContent-Length:");
	bool is_cut = befalls(link, "cut=");
	if (!send_text(link->client, link->head))
		return false;
	if (strcasestr(link->head, "\nTransfer-Encoding: chunked"))
		return !is_cut && relay_chunks(link);
	return relay(link, link->server, link->client, is_cut ? length / 2 : length) && !is_cut;
}

static bool serve_request(struct link *link)
{
	if (!read_until(link->client, link->head, "\r\n\r\n"))
		return false;
	load_rules(link);
	dprintf(log_fd, "%.*s%s\n", (int)strcspn(link->head, "\r"), link->head,
		strcasestr(link->head, "\nx-amz-security-token:") ? " with a token" : "");
	usleep((useconds_t)(number_after(link->rules, "delay=") * 1000));
	if (number_after(link->rules, "moved="))
		return refuse(link, "301 Moved Permanently\r\nx-amz-bucket-region: eu-west-3",
			      "PermanentRedirect");
	if (number_after(link->rules, "undeletable=") && strstr(link->head, "DELETE") == link->head)
		return refuse(link, "403 Forbidden", "AccessDenied");
	if (befalls(link, "error="))
		return strlen(link->head) % 2
			       ? refuse(link, "503 Slow Down", "SlowDown")
			       : refuse(link, "500 Internal Server Error", "InternalError");
	return !befalls(link, "drop=") && send_text(link->server, link->head) &&
	       relay(link, link->client, link->server,
		     number_after(link->head, "\nContent-Length:")) &&
	       pass_answer(link);
}

static void *serve_link(void *context)
{
	struct link *link = context;
	struct sockaddr_in address = loopback(server_port);
	link->server = socket(AF_INET, SOCK_STREAM, 0);
	if (link->server < 0 || pipe(link->pipe))
		abort();
	fcntl(link->pipe[0], F_SETPIPE_SZ, (int)MIB);
	setsockopt(link->client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	setsockopt(link->server, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	if (connect(link->server, (struct sockaddr *)&address, sizeof address) == 0)
		while (serve_request(link))
			;
	close(link->client);
	close(link->server);
	close(link->pipe[0]);
	close(link->pipe[1]);
	free(link);
	return NULL;
}

int main(int argc, char **argv)
{
	if (argc != 4) {
		fputs("usage: s3_proxy SERVER_PORT RULES LOG\n", stderr);
		return 2;
	}
	server_port = (uint16_t)strtoul(argv[1], NULL, 10);
	rules_path = argv[2];
	log_fd = open(argv[3], O_WRONLY | O_CREAT | O_APPEND, 0600);
	signal(SIGPIPE, SIG_IGN);
	struct sockaddr_in address = loopback(0);
	int listener = socket(AF_INET, SOCK_STREAM, 0);
	if (log_fd < 0 || listener < 0 ||
	    bind(listener, (struct sockaddr *)&address, sizeof address) ||
	    listen(listener, SOMAXCONN) ||
	    getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address})) {
		perror("s3_proxy");
		return 1;
	}
	printf("%d\n", ntohs(address.sin_port));
	fflush(stdout);
	for (int client; (client = accept(listener, NULL, NULL)) >= 0;) {
		pthread_t thread;
		struct link *link = must_calloc(1, sizeof *link);
		link->client = client;
		if (pthread_create(&thread, NULL, serve_link, link) || pthread_detach(thread))
			abort();
	}
	return 1;
}
