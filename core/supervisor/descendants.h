/* The processes below this one. It is a subreaper, so each becomes its child when its own parent ends. */
#ifndef ALLOT_DESCENDANTS_H
#define ALLOT_DESCENDANTS_H

#include <stdbool.h>

/* Each signals every child's process group. The command has a session of its own, and a group never
 * reaches beyond a session, so these groups hold nothing but descendants. */

/* Sends SIGTERM to the groups that have not had it yet. */
void descendants_ask_to_end(void);
/* Sends SIGKILL. Returns false if there are children and none may be signalled, as with another user's. */
bool descendants_kill(void);

#endif
