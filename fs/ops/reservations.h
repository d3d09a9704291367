/* Changes which pages of a file are reserved. Very many reservations take several records. */
#pragma once

#include "fs/ops/transaction.h"

/* `promised_bytes` is the room that this must find. As on ext4, a failure may leave some reserved.
 */
MUST_CHECK int transaction_reserve(struct transaction *txn, struct node *node, struct pages pages,
				   uint64_t promised_bytes);
/* What does not fit in this record is left in `txn->unreleased`. */
MUST_CHECK int transaction_release(struct transaction *txn, struct node *node, struct pages pages);
/* transaction_end, and then releases that. If it cannot, the pages only stay reserved. */
MUST_CHECK int transaction_end_releasing(struct transaction *txn, struct node *node, int result);
