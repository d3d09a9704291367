/*
 * Changes which pages of a file are reserved. Where that takes very many records, all but the last
 * few are committed at once, ahead of the transaction.
 */
#pragma once

#include "fs/ops/transaction.h"

/* `promised_bytes` is the room that this must find. */
MUST_CHECK int transaction_reserve(struct transaction *txn, struct node *node, struct pages pages,
				   uint64_t promised_bytes);
MUST_CHECK int transaction_release(struct transaction *txn, struct node *node, struct pages pages);
