// Everything that differs between FRR versions. Every source file includes this first.
#pragma once

#include <zebra.h>

// Some headers of FRR 10.3 need this, but do not include it.
#include <string.h>

#include "lib/command.h"
#include "lib/hook.h"
#include "lib/libfrr.h"
#include "lib/log.h"
#include "lib/module.h"
#include "lib/version.h"

// FRR's headers have its version only as text.
#if __has_include("lib/frrevent.h")

// FRR 10.3.
#include "lib/frrevent.h"

#define FRR_HAS_DYNAMIC_LABEL_BLOCK 1
#define FRR_HAS_FLEX_ALGO 1
#define FRR_HAS_MGMTD 1

typedef struct event frr_event;
typedef struct event_loop frr_event_loop;

// The key of a link in the TE database, from its local IPv4 address.
#define FRR_EDGE_KEY(address) ((struct ls_edge_key){.family = AF_INET, .k.addr = (address)})

#else

// FRR 8.4.4.
#include "lib/thread.h"

#define FRR_HAS_DYNAMIC_LABEL_BLOCK 0
#define FRR_HAS_FLEX_ALGO 0
#define FRR_HAS_MGMTD 0

// The event loop, under the names that FRR has used since 9.0.
typedef struct thread frr_event;
typedef struct thread_master frr_event_loop;
#define event_add_event thread_add_event
#define event_add_read thread_add_read
#define event_add_timer thread_add_timer
#define event_add_timer_msec thread_add_timer_msec
#define event_add_write thread_add_write
#define event_cancel thread_cancel

#define frr_runstatedir frr_vtydir
#define FRR_EDGE_KEY(address) ntohl((address).s_addr)

#endif

// libfrr exports this hook, but declares it in no header.
DECLARE_KOOH(cmd_execute_done, (struct vty * vty, const char *line), (vty, line));

// The short options of vtysh that take a value, for getopt.
#define VTYSH_OPTIONS_WITH_VALUE "c:d:e:f:H:N:"
