#pragma once

#include "fs/clients/clients.h"
#include "fs/fuse/bypass.h"
#include "meta/util/cores.h"

/* One mailbox, as its thread knows it. Nothing here is shared with the client but `mailbox`. */
struct station {
	struct adapter *adapter;
	const struct server_config *config;
	struct mailbox_desk *desk;
	struct mailbox *_Atomic mailbox;
	uint64_t key;
	uint8_t *bytes; /* a private copy: the client can change its own between checksum and use */
	struct cores cores;
	atomic_bool must_close;
	_Atomic uint64_t active_ns; /* when it last took a request */

	struct arming arming;
	uint64_t detour_ino; /* pinned; 0 unless the client is appending through the kernel */
};

/* station.c. Takes a connection, which it closes. Returns when the mailbox has been closed. */
void station_run(struct station *station, int connection);

/* requests.c. `key` names the request, should the daemon die. */
struct wire_answer request_serve(struct station *station, const struct wire_request *request,
				 uint64_t key);
void request_end_detour(struct station *station);
