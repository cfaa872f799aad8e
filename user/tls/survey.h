/*
 * Tells whether --inside-tls could probe a process, so that no hint names it in vain. A child
 * process reads the files, which may be large or lie on a file system that hangs.
 */
#ifndef LATCAST_TLS_SURVEY_H
#define LATCAST_TLS_SURVEY_H

#include <stdbool.h>
#include <sys/types.h>

/* Returns the child, or 0 if there is none. */
pid_t tls_survey_start(pid_t server);
/* Does not wait. Once it returns true the child is gone, and `can_probe` is set. */
bool tls_survey_has_ended(pid_t child, bool *can_probe);

#endif
