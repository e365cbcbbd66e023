// Everything that differs between FRR versions. Every source file includes this first.
#pragma once

#include <zebra.h>

// Some headers of FRR 10 need this, but do not include it.
#include <string.h>

// Debian patches FRR 10.7 for a libyang that has dropped this type. Upstream's headers still name
// it, in a function that srpm does not call.
#ifdef HEADERS_LACK_DEBIAN_PATCHES
#include <libyang/version.h>
#if LY_VERSION_MAJOR >= 5
#define LYD_ANYDATA_VALUETYPE uint32_t
#endif
#endif

#include "lib/command.h"
#include "lib/hook.h"
#include "lib/libfrr.h"
#include "lib/log.h"
#include "lib/module.h"
#include "lib/version.h"

// FRR's headers have its version only as text, so the build passes in the two numbers.
#define FRR_AT_LEAST(major, minor) (FRR_MAJOR * 100 + FRR_MINOR >= (major)*100 + (minor))

#if !FRR_AT_LEAST(8, 4)
#error "srpm needs FRR 8.4 or later"
#endif

#define FRR_HAS_FLEX_ALGO FRR_AT_LEAST(9, 0)
#define FRR_HAS_DYNAMIC_LABEL_BLOCK FRR_AT_LEAST(10, 0)
// mgmtd came with 9.0, but zebra's commands moved into it only now.
#define FRR_HAS_MGMTD FRR_AT_LEAST(10, 0)

#if FRR_AT_LEAST(9, 0)
#include "lib/frrevent.h"

typedef struct event frr_event;
typedef struct event_loop frr_event_loop;

// The key of a link in the TE database, from its local IPv4 address.
#define FRR_EDGE_KEY(address) ((struct ls_edge_key){.family = AF_INET, .k.addr = (address)})
#else
#include "lib/thread.h"

typedef struct thread frr_event;
typedef struct thread_master frr_event_loop;
#define event_add_event thread_add_event
#define event_add_read thread_add_read
#define event_add_timer thread_add_timer
#define event_add_timer_msec thread_add_timer_msec
#define event_add_write thread_add_write
#define event_cancel thread_cancel

#define FRR_EDGE_KEY(address) ntohl((address).s_addr)
#define EXT_EXTEND_ADM_GRP 0
#endif

#if !FRR_AT_LEAST(10, 0)
#define frr_runstatedir frr_vtydir
#endif

// The variable that holds each daemon's connection to zebra.
#if !FRR_AT_LEAST(10, 4)
#define isis_zclient zclient
#define ospf_zclient zclient
#define pathd_zclient zclient
#endif

// FRR is turning its linked lists into typed ones, a few in each release. These loops take either,
// and declare their own variable.
#define FRR_EACH_TYPED(kind, list, type, item)                                                     \
    for (type *item = (type *)kind##_const_first(&(list)); item;                                   \
         item = (type *)kind##_const_next(&(list), item))
#define FRR_EACH_LINKED(kind, list, type, item)                                                    \
    for (struct listnode *item##_node = listhead(list), *item##_once = item##_node; item##_once;   \
         item##_once = NULL)                                                                       \
        for (type * item; item##_node && (item = (type *)item##_node->data, true);                 \
             item##_node = item##_node->next)

#if FRR_AT_LEAST(10, 4)
#define FRR_EACH_IN_ZEBRA FRR_EACH_TYPED
#else
#define FRR_EACH_IN_ZEBRA FRR_EACH_LINKED
#endif

#if FRR_AT_LEAST(10, 6)
#define FRR_EACH_IN_ISISD FRR_EACH_TYPED
#define FRR_CIRCUIT_COUNT(area) isis_circuit_list_count(&(area)->circuit_list)
#else
#define FRR_EACH_IN_ISISD FRR_EACH_LINKED
#define FRR_CIRCUIT_COUNT(area) listcount((area)->circuit_list)
#endif

#define FOR_EACH_CLIENT(item)                                                                      \
    FRR_EACH_IN_ZEBRA(zserv_client_list, zrouter.client_list, struct zserv, item)
#define FOR_EACH_INSTANCE(item) FRR_EACH_IN_ISISD(isis_instance_list, im->isis, struct isis, item)
#define FOR_EACH_AREA(instance, item)                                                              \
    FRR_EACH_IN_ISISD(isis_area_list, (instance)->area_list, struct isis_area, item)
#define FOR_EACH_CIRCUIT(area, item)                                                               \
    FRR_EACH_IN_ISISD(isis_circuit_list, (area)->circuit_list, struct isis_circuit, item)
#define FOR_EACH_ADJACENCY(area, item)                                                             \
    FRR_EACH_IN_ISISD(isis_area_adj_list, (area)->adjacency_list, struct isis_adjacency, item)

// libfrr exports this hook, but declares it in no header.
DECLARE_KOOH(cmd_execute_done, (struct vty * vty, const char *line), (vty, line));

// The short options of vtysh that take a value, for getopt.
#define VTYSH_OPTIONS_WITH_VALUE "c:d:e:f:H:N:"
