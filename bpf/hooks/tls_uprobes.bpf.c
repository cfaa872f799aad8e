/* The one program behind all uprobes of --inside-tls. Each probe's cookie says what it lies on. */
#define LC_READS_USER_MEMORY

#include "hooks/go_tls.h"
#include "hooks/openssl.h"

/* The libraries' handlers are not inlined, so that their frames are gone when the decoders run. */
SEC("uprobe")
int lc_tls_probe(struct pt_regs *regs)
{
	__u64 probe = bpf_get_attach_cookie(regs);
	struct plain_text text = {0};

	if (probe == LC_STACK_CHECK)
		check_stack(regs);
	else if (probe == LC_SSL_RETURN)
		on_ssl_return(regs, &text);
	else if (probe <= LC_SSL_READ_EX)
		on_ssl_call(regs, probe, &text);
	else if (probe <= LC_GO_HANDSHAKE_RETURN)
		on_go_return((void *)regs, probe, &text);
	else
		on_go_call((void *)regs, probe, &text);
	if (text.length)
		on_plain_text(&text);
	return 0;
}
