/* The terms agreed with the kernel, and the parts of its protocol that libfuse 3.14 lacks. */
#pragma once

#include "fs/fuse/adapter.h"

void protocol_handlers(struct fuse_lowlevel_ops *handlers);
MUST_CHECK int protocol_attach(struct adapter *adapter);
/* Handles one request from the kernel. `bytes` may be changed. */
void protocol_dispatch(struct adapter *adapter, void *bytes, size_t length, struct request request);
/* Whether the kernel offered all that the handlers rely on. */
bool protocol_is_sufficient(const struct adapter *adapter);
/* Answers the request that umount of a fuseblk mount waits for. */
void protocol_finish_unmount(const struct adapter *adapter);
