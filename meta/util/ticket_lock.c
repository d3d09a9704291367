#include "meta/util/ticket_lock.h"

#include "meta/util/blocking.h"

void ticket_lock(struct ticket_lock *tickets)
{
	blocking_ahead();
	pthread_mutex_lock(&tickets->lock);
	for (uint64_t mine = tickets->next++; tickets->serving != mine;)
		pthread_cond_wait(&tickets->changed, &tickets->lock);
	pthread_mutex_unlock(&tickets->lock);
}

void ticket_unlock(struct ticket_lock *tickets)
{
	pthread_mutex_lock(&tickets->lock);
	tickets->serving++;
	pthread_cond_broadcast(&tickets->changed);
	pthread_mutex_unlock(&tickets->lock);
}
