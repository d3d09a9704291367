/* Admits clients, within limits for each user, and keeps track of their threads. */
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "fs/clients/private.h"
#include "fs/fuse/notify.h"
#include "fs/fuse/resume.h"

#define IDLE_ENOUGH SECOND

enum { MOST_FOR_A_USER = MAILBOXES / 4, ACCEPT_PAUSE_US = 50 * 1000, STOP_PAUSE_US = 200 };

struct place {
	struct clients *clients;
	bool is_used;
	uid_t user;
	int connection;
	struct station station;
};

struct clients {
	struct adapter *adapter;
	struct server_config config;
	struct cores cores;
	int listen_fd, stop_fd;
	bool (*first)(void *context);
	void *context;
	bool has_thread;
	pthread_t thread;

	pthread_mutex_t lock; /* which places are used, and their mailboxes' mappings */
	struct place places[MAILBOXES];
};

static void *run_station(void *context)
{
	struct place *place = context;
	struct clients *clients = place->clients;
	pthread_setname_np(pthread_self(), "mailbox");
	notify_enrol(clients->adapter->handover, DESKS + (unsigned)(place - clients->places));
	station_run(&place->station, place->connection);
	pthread_mutex_lock(&clients->lock);
	if (place->station.mailbox)
		munmap(place->station.mailbox, sizeof(struct mailbox));
	place->is_used = false;
	pthread_mutex_unlock(&clients->lock);
	return NULL;
}

static void ask_to_close(struct station *station)
{
	station->must_close = true;
	if (station->mailbox)
		wire_wake(&station->mailbox->posted);
}

/* At the limit, an idle mailbox of the same user makes room for next time. */
static struct place *find_room(struct clients *clients, uid_t user)
{
	struct place *spare = NULL;
	struct station *idlest = NULL;
	unsigned count = 0;
	for (struct place *place = clients->places; place < clients->places + MAILBOXES; place++) {
		if (!place->is_used && !spare)
			spare = place;
		if (!place->is_used || place->user != user)
			continue;
		count++;
		if (!idlest || place->station.active_ns < idlest->active_ns)
			idlest = &place->station;
	}
	if (count >= MOST_FOR_A_USER / 2 && idlest->active_ns + IDLE_ENOUGH < monotonic_ns())
		ask_to_close(idlest);
	return count < MOST_FOR_A_USER ? spare : NULL;
}

static bool start_station(struct clients *clients, int connection, uid_t user)
{
	struct place *place = find_room(clients, user);
	if (!place)
		return false;
	struct mailbox_desk *desks = clients->adapter->handover->mailbox_desks;
	*place = (struct place){.clients = clients,
				.user = user,
				.connection = connection,
				.station = {.adapter = clients->adapter,
					    .config = &clients->config,
					    .desk = &desks[place - clients->places],
					    .cores = clients->cores,
					    .active_ns = monotonic_ns()}};
	pthread_t thread;
	place->is_used = pthread_create(&thread, NULL, run_station, place) == 0;
	if (place->is_used)
		pthread_detach(thread);
	return place->is_used;
}

static void admit(struct clients *clients)
{
	int connection = accept4(clients->listen_fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (connection < 0) {
		usleep(ACCEPT_PAUSE_US); /* out of descriptors: do not spin */
		return;
	}
	if (clients->first && clients->first(clients->context))
		clients->first = NULL;
	struct ucred peer;
	socklen_t length = sizeof peer;
	pthread_mutex_lock(&clients->lock);
	if (clients->first || getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &length) ||
	    !start_station(clients, connection, peer.uid))
		close(connection);
	pthread_mutex_unlock(&clients->lock);
}

static void *listen_for_clients(void *context)
{
	struct clients *clients = context;
	pthread_setname_np(pthread_self(), "clients");
	notify_enrol(clients->adapter->handover, DESKS + MAILBOXES);
	resume_repair(clients->adapter);
	for (;;) {
		struct pollfd waits[] = {{.fd = clients->stop_fd, .events = POLLIN},
					 {.fd = clients->listen_fd, .events = POLLIN}};
		poll(waits, COUNT_OF(waits), -1);
		if (waits[0].revents)
			return NULL;
		if (waits[1].revents)
			admit(clients);
	}
}

static int open_socket(char name[WIRE_SOCKET_BYTES])
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	size_t length = (size_t)snprintf(address.sun_path + 1, WIRE_SOCKET_BYTES,
					 "nvtierfs-clients/%016" PRIx64, random_u64());
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (fd < 0)
		return -1;
	if (bind(fd, (struct sockaddr *)&address,
		 (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length)) ||
	    listen(fd, SOMAXCONN)) {
		close(fd);
		return -1;
	}
	memcpy(name, address.sun_path + 1, length + 1);
	return fd;
}

struct clients *clients_create(struct server *server, const struct server_config *config)
{
	struct clients *clients = must_calloc(1, sizeof *clients);
	clients->adapter = server_adapter(server);
	clients->config = *config;
	clients->listen_fd = open_socket(clients->adapter->client_socket);
	cores_init(&clients->cores);
	/* A client and its thread here take turns, so they can share a core while both poll. */
	clients->cores.slack = 2;
	pthread_mutex_init(&clients->lock, NULL);
	return clients;
}

int clients_start(struct clients *clients, bool (*first)(void *context), void *context)
{
	clients->first = first;
	clients->context = context;
	clients->stop_fd = eventfd(0, EFD_CLOEXEC);
	int result = clients->stop_fd < 0
			     ? -errno
			     : -pthread_create(&clients->thread, NULL, listen_for_clients, clients);
	clients->has_thread = result == 0;
	return result;
}

static bool close_mailboxes(struct clients *clients)
{
	bool has_any = false;
	pthread_mutex_lock(&clients->lock);
	for (struct place *place = clients->places; place < clients->places + MAILBOXES; place++) {
		if (place->is_used)
			ask_to_close(&place->station);
		has_any |= place->is_used;
	}
	pthread_mutex_unlock(&clients->lock);
	return has_any;
}

void clients_stop(struct clients *clients)
{
	if (!clients)
		return;
	if (clients->has_thread) {
		eventfd_write(clients->stop_fd, 1);
		pthread_join(clients->thread, NULL);
		close(clients->stop_fd);
	}
	if (clients->listen_fd >= 0)
		close(clients->listen_fd);
	/* A thread that was just about to sleep misses its wake-up. */
	while (close_mailboxes(clients))
		usleep(STOP_PAUSE_US);
	cores_destroy(&clients->cores);
	free(clients);
}
