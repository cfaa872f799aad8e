# make install, uninstall, deb, static and image. See docs/guides/installing.md.

PREFIX     ?= /usr/local
BINDIR     ?= $(PREFIX)/bin
DATADIR    ?= $(PREFIX)/share
UNITDIR    ?= $(PREFIX)/lib/systemd/system
# Any other prefix keeps all to itself, so that it needs no root.
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX:/=)),/etc,$(PREFIX)/etc)

OPTIONS_FILE = $(SYSCONFDIR)/default/latcast
CONFIG_FILE = $(SYSCONFDIR)/latcast/latcast.conf
MANUAL_FILE = $(DATADIR)/man/man1/latcast.1
COMPLETION_FILE = $(DATADIR)/bash-completion/completions/latcast
DOC_FOLDER = $(DATADIR)/doc/latcast
DOCS = README.md $(wildcard docs/*.md docs/*/*.md docs/images/*)
MONITORING_FILES = alerts.yml grafana-dashboard.json daemonset.yml

.PHONY: install uninstall deb static image

install: $(BUILD)/latcast
	install -D -m 755 $< "$(DESTDIR)$(BINDIR)/latcast"
	install -D -m 644 docs/latcast.1 "$(DESTDIR)$(MANUAL_FILE)"
	for file in $(DOCS); do install -D -m 644 $$file "$(DESTDIR)$(DOC_FOLDER)/$$file"; done
	install -D -m 644 tools/packaging/completion.bash "$(DESTDIR)$(COMPLETION_FILE)"
	install -D -m 644 -t "$(DESTDIR)$(DATADIR)/latcast" \
		$(addprefix tools/packaging/,$(MONITORING_FILES))
	install -D -m 644 tools/packaging/latcast.service.in "$(DESTDIR)$(UNITDIR)/latcast.service"
	sed -i -e 's|@BINDIR@|$(BINDIR)|; s|@OPTIONS_FILE@|$(OPTIONS_FILE)|' \
		-e 's|@CONFIG_FILE@|$(CONFIG_FILE)|' "$(DESTDIR)$(UNITDIR)/latcast.service"
	test -e "$(DESTDIR)$(OPTIONS_FILE)" || \
		install -D -m 644 tools/packaging/latcast.default "$(DESTDIR)$(OPTIONS_FILE)"
	test -e "$(DESTDIR)$(CONFIG_FILE)" || \
		install -D -m 644 tools/packaging/latcast.conf "$(DESTDIR)$(CONFIG_FILE)"
	$(call report,Installed $(DESTDIR)$(BINDIR)/latcast with its manual and systemd unit.)

# Settings that were edited stay.
uninstall:
	$(RM) "$(DESTDIR)$(BINDIR)/latcast" "$(DESTDIR)$(MANUAL_FILE)" \
		"$(DESTDIR)$(COMPLETION_FILE)" "$(DESTDIR)$(UNITDIR)/latcast.service" \
		$(foreach file,$(MONITORING_FILES),"$(DESTDIR)$(DATADIR)/latcast/$(file)")
	$(RM) -r "$(DESTDIR)$(DOC_FOLDER)"
	-test ! -d "$(DESTDIR)$(DATADIR)/latcast" || rmdir "$(DESTDIR)$(DATADIR)/latcast"
	! cmp -s tools/packaging/latcast.default "$(DESTDIR)$(OPTIONS_FILE)" || \
		$(RM) "$(DESTDIR)$(OPTIONS_FILE)"
	! cmp -s tools/packaging/latcast.conf "$(DESTDIR)$(CONFIG_FILE)" || \
		$(RM) "$(DESTDIR)$(CONFIG_FILE)"
	rmdir "$(DESTDIR)$(SYSCONFDIR)/latcast" 2>/dev/null || true
	$(call report,Removed $(DESTDIR)$(BINDIR)/latcast with its manual and systemd unit.)

deb: $(BUILD)/latcast
	$(RM) -r $(BUILD)/deb
	umask 022 && $(MAKE) --no-print-directory install DESTDIR=$(BUILD)/deb/debian/latcast \
		PREFIX=/usr UNITDIR=/lib/systemd/system
	tools/packaging/deb/pack $(BUILD)/deb $(VERSION) $(BUILD)
	$(call report,Built $$(echo $(BUILD)/latcast_$(VERSION)*.deb).)

static: $(BUILD)/static/latcast
	$(call report,Built $< (version $(VERSION)).)

$(BUILD)/static/latcast: private PKG_CONFIG_FLAGS = --static
$(BUILD)/static/latcast: $(filter-out %/capstone.o,$(OBJECTS)) \
	$(addprefix $(BUILD)/tools/packaging/,no_nss.o static_capstone.o)
	$(call announce,LINK)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -static -s -Wl,--gc-sections,--fatal-warnings \
		-o $@ $^ $(subst -lyajl,-lyajl_s,$(ALL_LDLIBS))

image: $(BUILD)/static/latcast
	tools/packaging/image $< $(VERSION) $(BUILD)/latcast-$(VERSION).oci.tar
	$(call report,Built $(BUILD)/latcast-$(VERSION).oci.tar.)
