/*
 * The space that frames of 4 and 16 KiB take, with and without a dictionary, by the daemon's own
 * trainer and encoder. It trains on the even MiBs of a file and measures the odd ones.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tiers/backing/frame.h"
#include "tiers/backing/trainer.h"

enum { LEVEL = 1 };

struct corpus {
	const uint8_t *bytes;
	uint64_t pairs; /* of MiBs */
};

/* The trainer's first round is short, so it is shown a little of every part in turn. */
static struct dictionary train(struct trainer *trainer, struct corpus corpus)
{
	for (uint64_t within = 0; within < MIB; within += FRAME_BYTES)
		for (uint64_t pair = 0; pair < corpus.pairs; pair++)
			trainer_sample(trainer, corpus.bytes + 2 * pair * MIB + within,
				       FRAME_BYTES);
	return trainer_poll(trainer);
}

static uint64_t stored_bytes(struct corpus corpus, uint32_t frame_bytes,
			     struct dictionary dictionary)
{
	struct encoder *encoder = encoder_create(0, LEVEL);
	uint8_t stored[FRAME_MAX_STORED];
	uint64_t total = 0;
	if (dictionary.bytes)
		encoder_use_dictionary(encoder, 1, dictionary.bytes, dictionary.length);
	for (uint64_t pair = 0; pair < corpus.pairs; pair++) {
		for (uint64_t within = 0; within < MIB; within += frame_bytes) {
			struct frame_header header = {.id = 1, .raw_length = (uint16_t)frame_bytes};
			frame_encode(encoder, &header, corpus.bytes + (2 * pair + 1) * MIB + within,
				     stored);
			total += header.stored_length;
		}
	}
	encoder_destroy(encoder);
	return total;
}

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(2, "usage: bench_dictionary FILE    (a tar of a source tree, say)");
	int fd = open(argv[1], O_RDONLY);
	off_t size = fd < 0 ? -1 : lseek(fd, 0, SEEK_END);
	const void *bytes =
		size < 0 ? MAP_FAILED : mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, fd, 0);
	if (bytes == MAP_FAILED)
		err(1, "%s", argv[1]);
	struct corpus corpus = {bytes, (uint64_t)size / (2 * MIB)};
	struct trainer *trainer = trainer_create(LEVEL, (struct dictionary){0}, 0, false);
	struct dictionary dictionary = train(trainer, corpus);
	if (!dictionary.bytes)
		errx(1, "no dictionary helps %s, or it is under 24 MiB", argv[1]);

	printf("%ju MiB measured, frame headers included; the dictionary has %zu bytes.\n\n"
	       "| Frame | Ratio | With the dictionary |\n|---|---|---|\n",
	       (uintmax_t)corpus.pairs, dictionary.length);
	double raw = (double)(corpus.pairs * MIB);
	for (uint32_t frame_bytes = PAGE_BYTES; frame_bytes <= FRAME_BYTES; frame_bytes *= 4)
		printf("| %u KiB | %.2f | %.2f |\n", frame_bytes / 1024U,
		       raw / (double)stored_bytes(corpus, frame_bytes, (struct dictionary){0}),
		       raw / (double)stored_bytes(corpus, frame_bytes, dictionary));
	trainer_destroy(trainer);
	return 0;
}
