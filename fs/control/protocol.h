/*
 * The control channel is a SOCK_SEQPACKET socket in the abstract namespace, so it needs no file
 * and no device. Its name is the mount's device number and a random part, which nobody can take
 * first; clients find it in /proc/net/unix. Each end checks the other's credentials.
 *
 * A connection carries one request:
 *
 *   daemon  {"protocol": 1}
 *   client  VERB, a NUL, the argument's bytes
 *   daemon  any number of events, such as {"done": 1, "total": 9}
 *   daemon  {"result": {...}} or {"error": TEXT, "errno": N}
 */
#pragma once

#include <jansson.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "meta/util/error.h"

enum { CONTROL_PROTOCOL = 1, CONTROL_MAX_REQUEST_BYTES = 16 * 1024 };

/* Takes the major and minor number. */
#define CONTROL_NAME_PREFIX "nvtierfs/%u:%u/"

socklen_t control_address(const char *name, struct sockaddr_un *address);
/* Consumes `message`. `flags` is send's. */
int control_send(int fd, json_t *message, int flags);
/* Paths need not be UTF-8, and JSON must: other bytes become \xNN. */
json_t *control_text(const char *bytes);
/* The value of an integer member; 0 if there is none. */
uint64_t control_number(const json_t *object, const char *key);
/* The value of a string member; empty if there is none. */
const char *control_string(const json_t *object, const char *key);
