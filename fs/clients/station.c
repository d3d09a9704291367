/* The life of one mailbox. Its client can stall or garble only this thread. */
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "fs/clients/private.h"
#include "fs/wire/descriptor.h"

#define LONGEST_POLL (200 * MICROSECOND)
#define LONGEST_IDLE (30 * SECOND) /* which is also how a client's exit is noticed */

enum { TICKET_WAIT_MS = 1000 };

static bool take_ticket(struct station *station, int connection, uint64_t *proof)
{
	struct wire_token ticket;
	return poll(&(struct pollfd){.fd = connection, .events = POLLIN}, 1, TICKET_WAIT_MS) > 0 &&
	       recv(connection, &ticket, sizeof ticket, MSG_DONTWAIT) == sizeof ticket &&
	       handle_table_redeem(&station->adapter->handles, ticket.handle, ticket.secret, proof);
}

/* Sealed, or the client could shrink it and make the daemon fault. */
static struct mailbox *give_mailbox(int connection, uint64_t proof, uint64_t key)
{
	int fd = memfd_create("nvtierfs-mailbox", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	if (fd < 0)
		return NULL;
	struct mailbox *mailbox = MAP_FAILED;
	if (ftruncate(fd, sizeof *mailbox) == 0 &&
	    fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) == 0)
		mailbox = mmap(NULL, sizeof *mailbox, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (mailbox != MAP_FAILED) {
		mailbox->proof = proof;
		mailbox->key = key;
		send_with_descriptor(connection, &(char){0}, 1, fd);
	}
	close(fd);
	return mailbox == MAP_FAILED ? NULL : mailbox;
}

static bool sleep_for_request(struct station *station, uint32_t answered, uint64_t began)
{
	struct mailbox *mailbox = station->mailbox;
	mailbox->daemon_sleeps = true;
	for (uint64_t slept = 0; mailbox->posted == answered; slept = monotonic_ns() - began) {
		if (slept >= LONGEST_IDLE || station->must_close)
			return false;
		wire_sleep(&mailbox->posted, answered, LONGEST_IDLE - slept);
	}
	mailbox->daemon_sleeps = false;
	return true;
}

static void note_time(const struct station *station, uint16_t operation, uint64_t ns)
{
	static const unsigned timed_as[] = {[WIRE_READ] = OPERATION_CLIENT_READ,
					    [WIRE_WRITE] = OPERATION_CLIENT_WRITE,
					    [WIRE_SYNC] = OPERATION_CLIENT_SYNC};
	if (station->config->timed && operation < COUNT_OF(timed_as))
		station->config->timed(station->config->context, timed_as[operation], ns);
}

static uint32_t serve_one(struct station *station, uint64_t began, uint64_t *ended)
{
	struct mailbox *mailbox = station->mailbox;
	uint32_t number = mailbox->posted;
	__builtin_prefetch(mailbox->data);
	struct wire_request request = *(const volatile struct wire_request *)&mailbox->request;
	atomic_store_explicit(&mailbox->taken, number, memory_order_release);
	struct wire_answer answer = request_serve(station, &request, station->key + number);
	mailbox->answer = answer;
	wire_note_core(&mailbox->daemon_core);
	mailbox->answered = number;
	if (mailbox->client_sleeps)
		wire_wake(&mailbox->answered);
	atomic_store_explicit(&station->desk->key, 0, memory_order_release);
	*ended = monotonic_ns();
	if (answer.outcome == OUTCOME_DONE)
		note_time(station, request.operation, *ended - began);
	return number;
}

static uint64_t spin_time(struct station *station, uint64_t now_ns)
{
	bool polls = station->adapter->options.poll && cores_have_spare(&station->cores, now_ns);
	return polls ? LONGEST_POLL : 0;
}

static void serve(struct station *station)
{
	struct mailbox *mailbox = station->mailbox;
	uint64_t gap_ns = 0;
	uint64_t idle_since = monotonic_ns();
	for (uint32_t answered = 0; !station->must_close;) {
		uint64_t spin_ns = spin_time(station, idle_since);
		if (mailbox->spin_ns != spin_ns)
			mailbox->spin_ns = (uint32_t)spin_ns;
		/* During a detour the kernel's own worker wants the core. */
		bool polls = spin_ns && gap_ns < LONGEST_POLL && !station->detour_ino;
		if (!(polls &&
		      wire_spin(&mailbox->posted, answered, &mailbox->client_core, spin_ns)) &&
		    !sleep_for_request(station, answered, idle_since))
			return;
		uint64_t now = monotonic_ns();
		atomic_store_explicit(&station->active_ns, now, memory_order_relaxed);
		gap_ns = (3 * gap_ns + MIN(now - idle_since, 2 * LONGEST_POLL)) / 4;
		answered = serve_one(station, now, &idle_since);
	}
}

void station_run(struct station *station, int connection)
{
	uint64_t proof;
	/* No request's key is 0. */
	station->key = random_u64() >> 2 | UINT64_C(1) << 63;
	station->mailbox = take_ticket(station, connection, &proof)
				   ? give_mailbox(connection, proof, station->key)
				   : NULL;
	close(connection);
	if (!station->mailbox)
		return;
	struct counters *counters = station->adapter->counters;
	counter_add(&counters->client_mailboxes, 1);
	station->bytes = must_alloc_aligned(PAGE_BYTES, WIRE_DATA_BYTES);
	serve(station);
	request_end_detour(station);
	free(station->bytes);
	station->mailbox->is_closed = true;
	wire_wake(&station->mailbox->answered);
	counter_subtract(&counters->client_mailboxes, 1);
}
