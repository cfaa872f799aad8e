#include "plan/report/outfile.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/log.h"

struct content {
	void (*write)(FILE *out, const void *context);
	const void *context;
};

static bool same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool outfile_is_same(const char *path, const char *other)
{
	bool is_stdin = !strcmp(other, "-");
	struct stat a, b;

	if (stat(path, &a) || (is_stdin ? fstat(STDIN_FILENO, &b) : stat(other, &b)))
		return !is_stdin && !strcmp(path, other);
	return S_ISREG(a.st_mode) && same_file(&a, &b);
}

static bool write_and_close(FILE *out, const struct content *content)
{
	bool ok;

	if (!out)
		return false;
	content->write(out, content->context);
	ok = !fflush(out) && !ferror(out);
	return !fclose(out) && ok;
}

static bool replace(const char *path, mode_t mode, const struct content *content)
{
	char temporary[PATH_MAX + 8];
	sigset_t held, before;
	int fd, error;
	bool ok;

	snprintf(temporary, sizeof(temporary), "%s.XXXXXX", path);
	/* Block signals until the rename, so that none leaves the temporary file behind. */
	sigfillset(&held);
	sigprocmask(SIG_BLOCK, &held, &before);
	fd = mkstemp(temporary);
	ok = fd >= 0 && write_and_close(fdopen(fd, "w"), content) && !chmod(temporary, mode) &&
	     !rename(temporary, path);
	error = errno;
	if (!ok && fd >= 0)
		unlink(temporary);
	sigprocmask(SIG_SETMASK, &before, NULL);
	errno = error;
	return ok;
}

bool outfile_write(const char *path, void (*write)(FILE *out, const void *context),
                   const void *context)
{
	const struct content content = {write, context};
	struct stat old, standard_output;
	char target[PATH_MAX];
	bool ok = true;

	if (stat(path, &old)) {
		mode_t mask = umask(0);

		umask(mask);
		ok = replace(path, 0666 & ~mask, &content);
	} else if (!fstat(STDOUT_FILENO, &standard_output) && same_file(&old, &standard_output)) {
		write(stdout, context);
	} else if (!S_ISREG(old.st_mode)) {
		ok = write_and_close(fopen(path, "we"), &content);
	} else {
		/*
		 * Replace a symbolic link's target rather than the link, and refuse a file that is
		 * not writable.
		 */
		ok = realpath(path, target) && !access(target, W_OK) &&
		     replace(target, old.st_mode & 0777, &content);
	}
	if (!ok)
		log_message("cannot write %s: %s", path, strerror(errno));
	return ok;
}
