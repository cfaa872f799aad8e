# `make` builds build/latcast. The other targets are in tools/mk/, one file a topic.
# It prints a short line a file: `make V=1` prints the commands instead, and `make -s` nothing.

VERSION := 0.2.0
BUILD   ?= build
# Builds that differ only in user space can share their BPF objects.
BPF_BUILD ?= $(BUILD)/bpf
CLANG   ?= clang
BPFTOOL ?= $(or $(shell command -v bpftool),/usr/sbin/bpftool)
PKG_CONFIG ?= pkg-config
# x86 or arm64: only the kprobe backend's register layout depends on it.
BPF_ARCH ?= $(shell uname -m | sed 's/x86_64/x86/; s/aarch64/arm64/')

PACKAGES := libbpf libelf zlib ncursesw libevent_core libevent_extra inih yajl capstone

CFLAGS ?= -O2 -g -fstack-protector-strong -D_FORTIFY_SOURCE=2
LDFLAGS ?= -Wl,-z,relro,-z,now
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes $(WERROR)
# The generated skeletons are system headers, so that warnings are about our code alone.
ALL_CPPFLAGS = -D_GNU_SOURCE -DLATCAST_VERSION='"$(VERSION)"' -Iinclude -Iuser -Ibpf \
	-isystem $(BPF_BUILD) $(shell $(PKG_CONFIG) --silence-errors --cflags $(PACKAGES)) $(CPPFLAGS)
ALL_CFLAGS = -std=gnu11 -pthread $(WARNINGS) $(CFLAGS)
ALL_LDLIBS = -Wl,--as-needed $(shell $(PKG_CONFIG) $(PKG_CONFIG_FLAGS) --libs $(PACKAGES)) -lm $(LDLIBS)

# -mcpu=v3 enables the atomic exchange instructions. The multiarch folder holds <asm/types.h>.
BPF_CFLAGS = -target bpf -mcpu=v3 -std=gnu11 -O2 -g -Wall -Wextra $(WERROR) \
	-D__TARGET_ARCH_$(BPF_ARCH) -Ibpf -Iinclude -Ivmlinux -fdebug-prefix-map=$(CURDIR)=. \
	-idirafter /usr/include/$(shell uname -m)-linux-gnu

BPF_SOURCES := $(sort $(shell find bpf -name '*.bpf.c'))
BPF_OBJECTS := $(patsubst %.c,$(BPF_BUILD)/%.o,$(notdir $(BPF_SOURCES)))
SKELETONS   := $(BPF_OBJECTS:.bpf.o=.skel.h)
SOURCES     := $(sort $(shell find user -name '*.c'))
OBJECTS     := $(SOURCES:%.c=$(BUILD)/%.o)

# In a recipe, $(call announce,CC) prints the step and its target, or a second argument in its
# place. $(call report,TEXT) says what a goal has produced.
ifeq ($(findstring s,$(firstword -$(MAKEFLAGS))),)
report = @echo "$1"
ifneq ($(V),1)
announce = @printf '  %-8s %s\n' $1 "$(or $2,$@)"
.SILENT:
endif
endif

.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all bpf clean

all: $(BUILD)/latcast
	$(call report,Built $< (version $(VERSION)).)

bpf: $(BPF_OBJECTS)

$(BUILD)/latcast: $(OBJECTS)
	$(call announce,LINK)
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(ALL_LDLIBS)

# Everything but main(), for tests and tools to link against.
$(BUILD)/liblatcast.a: $(filter-out $(BUILD)/user/main.o,$(OBJECTS))
	$(call announce,AR)
	$(RM) $@ && $(AR) rcs $@ $^

$(BUILD)/%.o: %.c Makefile
	$(call announce,CC)
	@mkdir -p $(@D)
	$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MD -MP -c -o $@ $<

$(filter $(BUILD)/user/kernel/%,$(OBJECTS)): | $(SKELETONS)

# Linking through bpftool drops the DWARF and keeps the BTF.
vpath %.bpf.c $(sort $(dir $(BPF_SOURCES)))
$(BPF_BUILD)/%.bpf.o: %.bpf.c Makefile
	$(call announce,BPF)
	@mkdir -p $(@D)
	$(CLANG) $(BPF_CFLAGS) -MD -MP -MT $@ -MF $(@:.o=.d) -c -o $(@:.o=.full.o) $<
	$(BPFTOOL) gen object $@ $(@:.o=.full.o)

$(BPF_BUILD)/%.skel.h: $(BPF_BUILD)/%.bpf.o
	$(call announce,SKELETON)
	$(BPFTOOL) gen skeleton $< name $*_bpf > $@

clean:
	$(call announce,REMOVE,$(BUILD))
	$(RM) -r $(BUILD)

# These two come last, because they read lists that the other makefiles add to.
LAST_MAKEFILES := tools/mk/fuzz.mk tools/mk/test.mk
include $(filter-out $(LAST_MAKEFILES),$(sort $(wildcard tools/mk/*.mk))) $(LAST_MAKEFILES)
# What an older build knew of a BPF source that has since been renamed must not stop this one.
-include $(BPF_OBJECTS:.o=.d)
-include $(shell find $(BUILD)/user $(BUILD)/tests $(BUILD)/tools -name '*.d' 2>/dev/null)
