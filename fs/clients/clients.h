/* Serves in-process clients: a socket that gives out mailboxes, and a thread for each mailbox. */
#pragma once

#include "fs/fuse/server.h"

struct clients;

/* Before server_resume. If there is no socket to be had, clients use the kernel. */
struct clients *clients_create(struct server *server, const struct server_config *config);
/* After server_start. `first` is called before any mailbox is given out, and may refuse. */
MUST_CHECK int clients_start(struct clients *clients, bool (*first)(void *context), void *context);
/* While the server still serves: finishes the requests in hand and closes every mailbox. */
void clients_stop(struct clients *clients);
