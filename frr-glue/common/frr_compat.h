// Everything that differs between FRR versions. Every source file includes this first.
#pragma once

#include <zebra.h>

#include "lib/command.h"
#include "lib/hook.h"
#include "lib/libfrr.h"
#include "lib/log.h"
#include "lib/module.h"
#include "lib/thread.h"
#include "lib/version.h"

// The event loop, under the names that FRR has used since 9.0.
typedef struct thread frr_event;
typedef struct thread_master frr_event_loop;
#define event_add_event thread_add_event
#define event_add_read thread_add_read
#define event_add_timer thread_add_timer
#define event_add_timer_msec thread_add_timer_msec
#define event_add_write thread_add_write
#define event_cancel thread_cancel

// libfrr exports this hook, but declares it in no header.
DECLARE_KOOH(cmd_execute_done, (struct vty * vty, const char *line), (vty, line));

// The short options of vtysh that take a value, for getopt.
#define VTYSH_OPTIONS_WITH_VALUE "c:d:e:f:H:N:"
