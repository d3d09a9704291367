#include "tiers/store/home/backing_label.h"

#include <errno.h>

#include "meta/format.h"
#include "tiers/io/envelope.h"
#include "tiers/io/files.h"

static const struct envelope_kind KIND = {"nvtBACKG", 2};
enum { LONGEST_COPY = LONGEST_LABEL_FILE / 2, FORMAT_1_COPY = ENVELOPE_BYTES + 16 };

int backing_label_decode(const uint8_t *bytes, size_t length, struct backing_label *label)
{
	struct reader in;
	int result = envelope_open(bytes, length, &KIND, &in);
	if (result)
		return result;
	*label = (struct backing_label){.superblock.is_outdated = true};
	if (envelope_version(bytes) == 1) {
		label->superblock.store_id = take_u64(&in);
		label->owner = take_u64(&in);
		return reader_finished(&in) ? 0 : -EUCLEAN;
	}
	superblock_take(&in, KIND.version, &label->superblock);
	size_t proof_bytes = superblock_is_encrypted(&label->superblock) ? PROOF_BYTES : 0;
	label->owner = take_u64(&in);
	label->sequence = take_u64(&in);
	for (; in.left > proof_bytes && !in.overrun && label->lineage_count < MOST_LINEAGES;
	     label->lineage_count++) {
		label->lineages[label->lineage_count].first = take_u64(&in);
		label->lineages[label->lineage_count].id = take_u64(&in);
	}
	const uint8_t *proof = take_bytes(&in, proof_bytes);
	if (proof)
		memcpy(label->proof, proof, proof_bytes);
	return reader_finished(&in) ? 0 : -EUCLEAN;
}

int backing_label_read(const char *backing, struct backing_label *label, bool *worn)
{
	static const size_t second_places[] = {FORMAT_1_COPY, PAGE_BYTES, 2 * (size_t)PAGE_BYTES,
					       LONGEST_COPY};
	uint8_t bytes[2 * LONGEST_COPY] = {0};
	ssize_t length = file_load(backing, BACKING_LABEL, bytes, sizeof bytes);
	if (length < 0)
		return (int)length;
	size_t half = (size_t)length / 2;
	int first = backing_label_decode(bytes, LONGEST_COPY, label);
	*worn = first || memcmp(bytes, bytes + half, half) != 0;
	for (size_t i = 0; i < COUNT_OF(second_places) && first; i++)
		if (backing_label_decode(bytes + second_places[i], LONGEST_COPY, label) == 0)
			return 0;
	return first;
}

static void put_body(struct writer *out, const struct backing_label *label)
{
	superblock_put(out, &label->superblock);
	put_u64(out, label->owner);
	put_u64(out, label->sequence);
	for (unsigned i = 0; i < label->lineage_count; i++) {
		put_u64(out, label->lineages[i].first);
		put_u64(out, label->lineages[i].id);
	}
}

static size_t encode_body(const struct backing_label *label, uint8_t body[LONGEST_COPY])
{
	struct writer out = writer_of(body, LONGEST_COPY);
	put_body(&out, label);
	return out.used;
}

bool backing_label_is_authentic(const struct backing_label *label, const struct cipher *cipher)
{
	uint8_t body[LONGEST_COPY];
	return cipher_verify(cipher, body, encode_body(label, body), label->proof);
}

static void put_proof(struct writer *out, const struct backing_label *label,
		      const struct cipher *cipher)
{
	uint8_t body[LONGEST_COPY], proof[PROOF_BYTES];
	cipher_prove(cipher, body, encode_body(label, body), proof);
	put_bytes(out, proof, sizeof proof);
}

int backing_label_write(const char *backing, const struct backing_label *label,
			const struct cipher *cipher, struct error *error)
{
	uint8_t bytes[2 * LONGEST_COPY] = {0};
	struct writer out = envelope_begin(bytes, LONGEST_COPY, &KIND);
	put_body(&out, label);
	if (cipher)
		put_proof(&out, label, cipher);
	size_t half = align_up(envelope_end(&out), PAGE_BYTES);
	memcpy(bytes + half, bytes, half);
	return file_replace(backing, BACKING_LABEL, bytes, 2 * half, error);
}

uint64_t backing_label_lineage(const struct backing_label *label, uint64_t sequence)
{
	for (unsigned i = label->lineage_count; i-- > 0;)
		if (label->lineages[i].first <= sequence)
			return label->lineages[i].id;
	return 0;
}

void backing_label_extend(struct backing_label *label, uint64_t first, uint64_t id)
{
	if (backing_label_lineage(label, first) == id)
		return;
	while (label->lineage_count && label->lineages[label->lineage_count - 1].first >= first)
		label->lineage_count--;
	if (label->lineage_count == MOST_LINEAGES)
		memmove(label->lineages, label->lineages + 1,
			--label->lineage_count * sizeof *label->lineages);
	label->lineages[label->lineage_count++] = (struct lineage){first, id};
}
