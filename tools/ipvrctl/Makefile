# SPDX-License-Identifier: GPL-2.0

PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g

INCLUDE := ../../include
UAPI := $(INCLUDE)/uapi
# The kernel's own reader of images, so that the two never disagree.
SOURCES := $(sort $(wildcard *.c)) ../../kmod/image.c
DEFINES := -D_GNU_SOURCE '-DEXPORT_SYMBOL_GPL(symbol)='
HEADERS := $(wildcard *.h $(UAPI)/linux/*.h) $(INCLUDE)/ipvr/image.h
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes -Wwrite-strings
MNL_CFLAGS = $(shell $(PKG_CONFIG) --cflags libmnl 2>/dev/null)
MNL_LIBS = $(shell $(PKG_CONFIG) --libs libmnl 2>/dev/null || echo -lmnl)
# Without libbpf, all works but the XDP path.
BPF_CFLAGS = $(shell $(PKG_CONFIG) --cflags 'libbpf >= 1.0' 2>/dev/null && echo -DHAVE_LIBBPF)
BPF_LIBS = $(shell $(PKG_CONFIG) --libs 'libbpf >= 1.0' 2>/dev/null)

.PHONY: all install uninstall clean

all: ipvrctl

ipvrctl: $(SOURCES) $(HEADERS) Makefile
	$(CC) -std=gnu11 -pthread $(DEFINES) -I$(INCLUDE) -I$(UAPI) $(MNL_CFLAGS) $(BPF_CFLAGS) \
		$(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(SOURCES) $(MNL_LIBS) $(BPF_LIBS)

install: ipvrctl
	install -D -m 755 ipvrctl "$(DESTDIR)$(SBINDIR)/ipvrctl"

uninstall:
	rm -f "$(DESTDIR)$(SBINDIR)/ipvrctl"

clean:
	rm -f ipvrctl
