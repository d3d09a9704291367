#include "tiers/log/label.h"

#include <errno.h>

#include "tiers/io/envelope.h"

static const struct envelope_kind KIND = {"nvtLABEL", 1};
enum { LABEL_BYTES = 128 };

int label_decode(const uint8_t *bytes, size_t length, struct label *label)
{
	struct reader in;
	int result = envelope_open(bytes, length, &KIND, &in);
	if (result)
		return result;
	*label = (struct label){0};
	label->sequence = take_u64(&in);
	label->store_id = take_u64(&in);
	label->owner = take_u64(&in);
	label->format_id = take_u64(&in);
	label->size = take_u64(&in);
	label->log_size = take_u64(&in);
	label->epoch_start = take_u64(&in);
	label->epoch = take_u32(&in);
	label->checkpointed = take_u64(&in);
	label->durable = take_u64(&in);
	bool valid = reader_finished(&in) && label->size >= LABEL_AREA_BYTES &&
		     label->log_size <= label->size - LABEL_AREA_BYTES &&
		     (label->size | label->log_size) % PAGE_BYTES == 0;
	return valid ? 0 : -EUCLEAN;
}

static int read_copy(const struct media *media, unsigned copy, struct label *label)
{
	uint8_t bytes[LABEL_COPY_BYTES];
	if (media->size < LABEL_AREA_BYTES)
		return -ENOMSG;
	int result = media_read(media, copy * sizeof bytes, bytes, sizeof bytes);
	return result ? result : label_decode(bytes, sizeof bytes, label);
}

int label_read(const struct media *media, struct label *label)
{
	struct label copies[2];
	int first = read_copy(media, 0, &copies[0]);
	int second = read_copy(media, 1, &copies[1]);
	if (first && second)
		return first == -ENOMSG || second == -EPROTONOSUPPORT ? second : first;
	*label = copies[first || (!second && copies[1].sequence > copies[0].sequence)];
	label->maybe_older = first || second;
	return 0;
}

int label_write(const struct media *media, const struct label *label)
{
	uint8_t bytes[LABEL_BYTES] = {0};
	struct writer out = envelope_begin(bytes, sizeof bytes, &KIND);
	put_u64(&out, label->sequence);
	put_u64(&out, label->store_id);
	put_u64(&out, label->owner);
	put_u64(&out, label->format_id);
	put_u64(&out, label->size);
	put_u64(&out, label->log_size);
	put_u64(&out, label->epoch_start);
	put_u32(&out, label->epoch);
	put_u64(&out, label->checkpointed);
	put_u64(&out, label->durable);
	envelope_end(&out);
	struct iovec part = {bytes, sizeof bytes};
	return media_write(media, label->sequence % 2 * LABEL_COPY_BYTES, &part, 1);
}

int label_replace(const struct media *media, struct label *label)
{
	int result = 0;
	for (int copy = 0; copy < 2 && !result; copy++) {
		label->sequence++;
		result = label_write(media, label);
		if (!result)
			result = media_sync(media);
	}
	return result;
}

int label_claim(const struct media *media)
{
	struct iovec part = {(void *)KIND.magic, MAGIC_BYTES};
	int result = media_write(media, 0, &part, 1);
	return result ? result : media_sync(media);
}
