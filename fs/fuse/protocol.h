/* The terms agreed with the kernel, and the parts of its protocol that libfuse 3.14 lacks. */
#pragma once

#include "fs/fuse/adapter.h"

void protocol_handlers(struct fuse_lowlevel_ops *handlers);
MUST_CHECK int protocol_attach(struct adapter *adapter, int fd);
/* Agrees on the terms, from the first request, which is in the handover. */
void protocol_init(struct adapter *adapter);
/* As soon as a request has been read. */
void protocol_take(struct desk *desk);
void protocol_dispatch(struct adapter *adapter, struct desk *desk, struct request request);
/* Whether the kernel offered all that the handlers rely on. */
bool protocol_is_sufficient(const struct adapter *adapter);
/* A reply with no body. */
void protocol_answer(const struct adapter *adapter, uint64_t unique, int result);
